// The parts of the proximal Newton iteration, on matrices and rules that need no equation.
#include <cmath>
#include <limits>
#include <numbers>
#include <random>

#include "core/methods/secants.h"
#include "core/methods/small_rules.h"
#include "core/methods/subproblem.h"
#include "tests/support/status.h"

namespace leeway {
namespace {

constexpr int kLineSize = 40;

ControlSpace LineSpace(double l2, double l1, double bound) {
  return ControlSpace({.kind = v1::CONTROL_SPACE_CELLWISE,
                       .measures = Vector::LinSpaced(kLineSize, 0.5, 1.5) / kLineSize,
                       .lower = Vector::Constant(kLineSize, -bound),
                       .upper = Vector::Constant(kLineSize, 2 * bound),
                       .l2 = l2,
                       .l1 = l1});
}

Vector NormalVector(std::mt19937& random) {
  std::normal_distribution<double> normal;
  return Vector::NullaryExpr(kLineSize, [&] { return normal(random); });
}

// Sine modes whose weights fall like 1 / k^2, as a heat equation's do. The last few are missing, so K is singular.
Eigen::MatrixXd Smoother() {
  return Eigen::MatrixXd::NullaryExpr(kLineSize - 5, kLineSize, [](Eigen::Index k, Eigen::Index i) {
    return std::sin(std::numbers::pi * (k + 1) * (i + 1) / (kLineSize + 1)) / ((k + 1) * (k + 1) * kLineSize);
  });
}

TEST(Subproblem, MeetsTheOptimalityConditionsHoweverIllConditioned) {
  const Eigen::MatrixXd smoother = Smoother();
  std::mt19937 random(1);
  for (const double l2 : {1e-2, 1e-8, 0.0}) {
    for (const double l1 : {0.0, 1e-6, 1e-2}) {
      for (const double bound : {1.0, 300.0, std::numeric_limits<double>::infinity()}) {
        SCOPED_TRACE(absl::StrCat("l2 ", l2, ", l1 ", l1, ", bound ", bound));
        const ControlSpace space = LineSpace(l2, l1, bound);
        const Eigen::MatrixXd matrix =
            space.measures().cwiseInverse().asDiagonal() * smoother.transpose().lazyProduct(smoother).eval();
        const Vector start_gradient = space.Riesz(smoother.transpose() * NormalVector(random).head(kLineSize - 5) / 10);
        for (const Eigen::MatrixXd* direct : {&matrix, static_cast<const Eigen::MatrixXd*>(nullptr)}) {
          const Subproblem subproblem{.space = &space,
                                      .product = [&](const Vector& v) { return Vector(matrix * v); },
                                      .matrix = direct,
                                      .target = 1e-9 * space.Norm(start_gradient),
                                      .max_cg_iterations = 1000,
                                      .product_budget = 100000};
          SubproblemScales scales;
          const SubproblemResult result =
              Value(SolveSubproblem(subproblem, {Vector::Zero(kLineSize), start_gradient}, scales));
          const Vector& u = result.point.control;
          EXPECT_TRUE(result.solved);
          EXPECT_EQ(u, space.Clip(u));
          EXPECT_LE(space.Stationarity(u, start_gradient + matrix * u + l2 * u), 1.1 * subproblem.target);
        }
      }
    }
  }
}

TEST(Secants, MatchTheLatestChangeAndStaySymmetricAndPositive) {
  const ControlSpace space = LineSpace(0, 0, 1);
  const Vector truth = Vector::LinSpaced(kLineSize, 1, 30);
  std::mt19937 random(2);
  Secants secants;
  Vector step;
  for (int i = 0; i < 7; ++i) {
    step = NormalVector(random);
    secants.Add(space, step, truth.cwiseProduct(step), 4);
  }
  secants.Add(space, step, -step, 4);
  EXPECT_EQ(secants.size(), 4);

  const SecantCorrection correction = Value(secants.Correct(
      space, [](const Vector& v) { return v; }, Secants::Scaling::kMean));
  const Eigen::MatrixXd matrix = correction.Matrix(Eigen::MatrixXd::Identity(kLineSize, kLineSize));
  const Vector a = NormalVector(random);
  const Vector b = NormalVector(random);
  EXPECT_TRUE(correction.Product(step, step).isApprox(truth.cwiseProduct(step), 1e-12));
  EXPECT_TRUE(correction.Product(a, a).isApprox(matrix * a, 1e-12));
  EXPECT_NEAR(space.Dot(a, matrix * b), space.Dot(b, matrix * a), 1e-12);
  EXPECT_GT(space.Dot(a, matrix * a), 0);
}

// Sample i is the number i.
class Counting final : public SampleSet {
 public:
  int64_t size() const override { return 1000; }
  void Fill(int64_t index, std::span<double> variables) const override { variables[0] = index; }
  double weight(int64_t /*index*/) const override { return 1e-3; }
};

double WeightedSum(const SampleSet& set, double (*function)(double)) {
  double sum = 0;
  for (int64_t i = 0; i < set.size(); ++i) {
    double x = 0;
    set.Fill(i, {&x, 1});
    sum += set.weight(i) * function(x);
  }
  return sum;
}

TEST(ThinRule, KeepsHeavyPointsAndEstimatesSums) {
  const SampleSetPtr thin = ThinRule(
      std::make_shared<Counting>(), [](int64_t i) { return i == 7 ? 500.0 : 1.0; }, 20);
  EXPECT_EQ(thin->size(), 20);
  EXPECT_EQ(WeightedSum(*thin, [](double x) { return x == 7 ? 1.0 : 0.0; }), 500);
  EXPECT_NEAR(WeightedSum(*thin, [](double) { return 1.0; }), 1499, 1e-9);
  EXPECT_NEAR(WeightedSum(*thin, [](double x) { return x; }), 499500 + 499 * 7, 5000);
}

TEST(ThinRule, IsExactWhenThereIsRoomForEveryPointThatCounts) {
  const auto rule = std::make_shared<Counting>();
  const SampleSetPtr thin = ThinRule(
      rule, [](int64_t i) { return i % 100 == 0 ? std::pow(0.1, i / 100) : 0; }, 10);
  EXPECT_EQ(thin->size(), 10);
  EXPECT_NEAR(WeightedSum(*thin, [](double x) { return std::pow(10, x / 100); }), 10, 1e-9);
  EXPECT_EQ(ThinRule(
                rule, [](int64_t) { return 0.0; }, 10),
            nullptr);
}

}  // namespace
}  // namespace leeway
