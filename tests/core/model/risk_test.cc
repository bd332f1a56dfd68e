// The risk measures, against their definitions and against finite differences.
#include "core/model/risk.h"

#include <cmath>
#include <string>

#include "core/model/gradient_scatter.h"
#include "core/model/objective.h"
#include "core/random/draws.h"
#include "tests/support/problems.h"

namespace leeway {
namespace {

using ::testing::HasSubstr;

v1::Risk RiskOf(const std::string& text) {
  return ParseProblem("objective { risk {" + text + "} }").objective().risk();
}

const Vector& RiskValues() {
  static const Vector values{{0.3, 1.2, 0.7, 2.0, 0.1}};
  return values;
}

const Vector& RiskWeights() {
  static const Vector weights{{0.1, 0.3, 0.25, 0.05, 0.3}};
  return weights;
}

RiskTerms TermsOf(const std::string& risk, const Vector& values = RiskValues()) {
  return ApplyRisk(RiskOf(risk), values, RiskWeights());
}

TEST(Risk, MeanVarianceAndEntropicMatchTheirDefinitions) {
  const double mean = RiskWeights().dot(RiskValues());
  const double variance = RiskWeights().dot(RiskValues().cwiseAbs2()) - mean * mean;
  EXPECT_NEAR(TermsOf("mean_variance { weight: 3 }").value, mean + 3 * variance, 1e-14);
  EXPECT_NEAR(TermsOf("mean_variance { weight: 0 }").standard_error, std::sqrt(variance / 4), 1e-14);
  EXPECT_NEAR(TermsOf("entropic { theta: 2 }").value,
              std::log(RiskWeights().dot((2 * RiskValues().array()).exp().matrix())) / 2, 1e-14);
  EXPECT_NEAR(TermsOf("entropic { theta: 1e-12 }").value, mean + 1e-12 * variance / 2, 1e-15);
}

TEST(Risk, CvarIsTheMinimumOverItsThreshold) {
  const auto bound = [](double t) {
    return t + RiskWeights().dot((0.2 * (((RiskValues().array() - t) / 0.2).exp() + 1).log()).matrix()) / 0.3;
  };
  double low = -5;
  double high = 5;
  for (int i = 0; i < 100; ++i) {
    const double third = (high - low) / 3;
    bound(low + third) < bound(high - third) ? high -= third : low += third;
  }
  EXPECT_NEAR(TermsOf("cvar { level: 0.7 smoothing: 0.2 }").value, bound(low), 1e-14);
}

TEST(Risk, SharpMeasuresReachTheirLimitsBesideALargeConstant) {
  const Vector values = RiskValues().array() + 3117;
  for (const std::string smoothing : {"1e-13", "1e-300"}) {
    const RiskTerms cvar = TermsOf("cvar { level: 0.8 smoothing: " + smoothing + " }", values);
    EXPECT_NEAR(cvar.value, 3117 + (0.05 * 2.0 + 0.15 * 1.2) / 0.2, 1e-11);
    EXPECT_TRUE(cvar.slopes.isApprox(Vector{{0, 0.75, 0, 0.25, 0}}, 1e-14));
    EXPECT_TRUE(cvar.curvatures.allFinite());
  }
  // The tail ends exactly between two samples.
  EXPECT_NEAR(TermsOf("cvar { level: 0.65 smoothing: 1e-9 }").value, (0.05 * 2.0 + 0.3 * 1.2) / 0.35, 1e-12);
  const RiskTerms entropic = TermsOf("entropic { theta: 1e9 }", values);
  EXPECT_NEAR(entropic.value, 3119 + std::log(0.05) / 1e9, 1e-12);
  EXPECT_EQ(entropic.slopes, Vector::Unit(5, 3));
}

TEST(Risk, IgnoresASampleOfNoWeight) {
  for (const std::string risk : {"cvar {}", "mean_variance {}", "entropic { theta: 1e3 }"}) {
    EXPECT_NEAR(ApplyRisk(RiskOf(risk), Vector{{1, 1e6, 2}}, Vector{{0.5, 0, 0.5}}).value,
                ApplyRisk(RiskOf(risk), Vector{{1.0, 2.0}}, Vector{{0.5, 0.5}}).value, 1e-14);
  }
}

TEST(Risk, NamesAnOptionThatIsOutOfRange) {
  EXPECT_EQ(KeyOf(CheckRisk(RiskOf("cvar { level: 1 }"))), "objective.risk.cvar.level");
  EXPECT_EQ(KeyOf(CheckRisk(RiskOf("cvar { smoothing: 0 }"))), "objective.risk.cvar.smoothing");
  EXPECT_EQ(KeyOf(CheckRisk(RiskOf("entropic { theta: nan }"))), "objective.risk.entropic.theta");
  EXPECT_THAT(ErrorOf(CheckRisk(RiskOf("mean_variance { weight: -2 }"))), HasSubstr("weight: is -2"));
  EXPECT_OK(CheckRisk(RiskOf("cvar {}")));
}

class RiskDerivatives : public testing::TestWithParam<const char*> {
 protected:
  ObjectiveValue At(const Vector& u) const {
    return Value(EvaluateObjective(model_, instance_.risk(), batch_, u, Want::kValueAndGradient));
  }

  RiskTerms Terms() const { return ApplyRisk(instance_.risk(), At(u_).tracking, NormalizedWeights(batch_)); }

  GradientScatter Scatter(int64_t budget) const {
    const Vector curvatures = Terms().curvatures;
    std::vector<int64_t> indices(curvatures.size());
    std::iota(indices.begin(), indices.end(), 0);
    return Value(GradientScatter::Create(
        model_, Subset(instance_.rule, indices, {curvatures.begin(), curvatures.end()}), u_, budget));
  }

  const v1::Problem problem_ = ParseProblem(SparseHeat(5), "sampling { gauss { points: 4 } }",
                                            absl::StrCat("objective { risk {", GetParam(), "} }"));
  const Instance instance_ = Value(Instance::Create(problem_, TestResources()));
  Model& model_ = *instance_.model;
  const ControlSpace& space_ = model_.space();
  const Batch batch_ = Batch::All(*instance_.rule);
  const Vector u_ = Vector::LinSpaced(space_.size(), 1, 4);
  const Vector direction_ = Vector::LinSpaced(space_.size(), 0, 7).array().cos();
  static constexpr double kH = 1e-4;
};

TEST_P(RiskDerivatives, GradientMatchesCentralDifferences) {
  const auto smooth = [&](const Vector& u) { return At(u).objective - space_.L1Term(u); };
  const double slope = (smooth(u_ + kH * direction_) - smooth(u_ - kH * direction_)) / (2 * kH);
  EXPECT_NEAR(space_.Dot(At(u_).gradient, direction_) / slope, 1, 1e-7);
}

TEST_P(RiskDerivatives, HessianProductMatchesCentralDifferences) {
  const Vector slopes = Terms().slopes;
  Batch weighted = batch_;
  weighted.weights = {slopes.data(), static_cast<size_t>(slopes.size())};
  const Vector product = Value(model_.HessianProduct(weighted, u_, direction_)) +
                         Value(Scatter(1 << 30).Product(direction_)) + space_.L2Gradient(direction_);
  const Vector differences = (At(u_ + kH * direction_).gradient - At(u_ - kH * direction_).gradient) / (2 * kH);
  EXPECT_LT(space_.Norm(product - differences), 1e-6 * space_.Norm(product));
}

TEST_P(RiskDerivatives, BeyondTheBudgetGradientsAreRecomputedWithTheSameBits) {
  const int64_t table_bytes = batch_.size() * space_.size() * 8;
  const Vector expected = Value(Scatter(table_bytes).Product(direction_));
  for (const int halves_stored : {0, 1, 2}) {
    const GradientScatter scatter = Scatter(halves_stored * table_bytes / 2);
    const int64_t before = model_.sample_gradients();
    EXPECT_EQ(Value(scatter.Product(direction_)), expected);
    EXPECT_EQ(model_.sample_gradients() - before, (2 - halves_stored) * batch_.size() / 2);
  }
}

INSTANTIATE_TEST_SUITE_P(Measures, RiskDerivatives,
                         testing::Values("cvar { level: 0.8 smoothing: 1e-2 }", "mean_variance { weight: 40 }",
                                         "entropic { theta: 30 }"));

}  // namespace
}  // namespace leeway
