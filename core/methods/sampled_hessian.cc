#include "core/methods/sampled_hessian.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "absl/strings/str_cat.h"
#include "base/status.h"
#include "core/model/scoped_solve_tolerance.h"
#include "core/random/random_inputs.h"
#include "core/random/rules.h"

namespace leeway {
namespace {

// With so few control values, the matrix costs less than the conjugate gradients of a few steps.
constexpr Eigen::Index kFewControlValues = 24;

// A stored gradient costs far less in a product than a solve does, so a risk measure's scatter gets more samples.
constexpr int64_t kScatterSamplesPerSample = 16;

// A Newton step is solved for only to 1e-4 or worse, and the next true gradient corrects it, so its products can be
// rough. Not so the columns of a dense matrix, whose errors would not cancel along its flattest directions.
constexpr double kSolveToleranceOfProducts = 1e-6;

// Whether a small Gauss rule for the declared distributions resembles the rule.
bool GaussResembles(const MethodContext& context, RuleKind kind) {
  return kind != RuleKind::kTable && IsExpectation(context.problem->objective().risk());
}

}  // namespace

int64_t SampledHessian::DefaultSamples(const MethodContext& context, RuleKind kind) {
  const int64_t size = context.rule->size();
  if (size <= 16) return size;
  const double two_points = TensorSize(2, context.inputs->variable_count());
  if (GaussResembles(context, kind) &&
      two_points <= std::clamp<int64_t>(size / 3, 4, std::max<int64_t>(32, size / 16))) {
    return std::max<int64_t>(two_points, size >= 128 ? 16 : 4);
  }
  return 8 * std::clamp<int64_t>(size / 256, size >= 64 ? 2 : 1, 32);
}

SampledHessian::SampledHessian(const MethodContext& context, RuleKind kind, int64_t samples)
    : context_(&context),
      kind_(kind),
      samples_(std::min(samples, rule_size())),
      wants_matrix_(context.model->space().size() <= kFewControlValues) {}

bool SampledHessian::constant() const {
  return context_->model->quadratic() && IsExpectation(context_->problem->objective().risk());
}

int SampledHessian::GaussPoints() const {
  if (samples_ == rule_size() || !GaussResembles(*context_, kind_)) return 0;
  const int points = TensorPoints(samples_, context_->inputs->variable_count());
  // More points would come closer to the distributions, but no closer to a sequence's own sampling error.
  return points >= 2 && (kind_ == RuleKind::kGauss || points == 2 || samples_ <= 16) ? points : 0;
}

absl::StatusOr<bool> SampledHessian::MoveTo(const DescentPoint& point, const v1::Risk& risk) {
  control_ = point.control;
  if (!IsExpectation(risk)) {
    RETURN_IF_ERROR(ChooseRiskRules(point, risk));
  } else if (small_rule_ == nullptr) {
    RETURN_IF_ERROR(ChooseRule(point.control));
  }
  return std::exchange(changed_, false);
}

absl::Status SampledHessian::ChooseRule(const Vector& u) {
  Model& model = *context_->model;
  const SampleSetPtr& rule = context_->rule;
  if (samples_ == rule_size()) {
    small_rule_ = rule;
    return absl::OkStatus();
  }
  if (const int points = GaussPoints(); points > 0) {
    ASSIGN_OR_RETURN(const SampleSetPtr gauss, GaussRule(*context_->inputs, points));
    small_rule_ = KeptRule(model, gauss);
    // These points are not the user's, so an equation that fails at one of them is no fault of the problem.
    absl::Status status = model.Evaluate(Batch::All(*gauss), u, Want::kValue).status();
    if (status.ok() || absl::IsCancelled(status)) return status;
  }
  const auto weight = [&](int64_t i) { return rule->weight(i); };
  small_rule_ =
      KeptRule(model, kind_ == RuleKind::kSequence ? FirstPoints(rule, samples_) : ThinRule(rule, weight, samples_));
  return absl::OkStatus();
}

absl::Status SampledHessian::ChooseRiskRules(const DescentPoint& point, const v1::Risk& risk) {
  Model& model = *context_->model;
  const SampleSetPtr& rule = context_->rule;
  const RiskTerms terms = ApplyRisk(risk, point.value.tracking, NormalizedWeights(Batch::All(*rule)));
  // mean_variance would rather see its best samples rise, which can make the Hessian indefinite. They are left out
  // until a minimum is near.
  convexified_ = !settled_ && terms.slopes.minCoeff() < 0;
  const auto size = [&](int64_t i) {
    return convexified_ ? std::max(terms.slopes[i], 0.0) : std::abs(terms.slopes[i]);
  };
  small_rule_ = KeptRule(model, ThinRule(rule, size, samples_));
  slopes_.resize(small_rule_->size());
  for (int64_t i = 0; i < small_rule_->size(); ++i) {
    slopes_[i] = std::copysign(small_rule_->weight(i), terms.slopes[small_rule_->origin(i)->index]);
  }

  const int64_t scatter_samples = std::min(rule_size(), kScatterSamplesPerSample * samples_);
  SampleSetPtr curved = ThinRule(
      rule, [&](int64_t i) { return terms.curvatures[i]; }, scatter_samples);
  if (curved == nullptr || curved->size() < 2) return absl::OkStatus();
  ASSIGN_OR_RETURN(GradientScatter scatter, GradientScatter::Create(model, std::move(curved), point.control,
                                                                    context_->resources.memory_budget_bytes));
  scatter_ = std::make_shared<const GradientScatter>(std::move(scatter));
  return absl::OkStatus();
}

absl::StatusOr<Vector> SampledHessian::Product(const Vector& direction) {
  if (matrix_ != nullptr) return Vector(*matrix_ * direction);
  ++products_;
  const ControlSpace& space = context_->model->space();
  const Batch batch{.set = small_rule_.get(), .end = small_rule_->size(), .weights = slopes_};
  Model& model = *context_->model;
  const double rough = ProductsUntilMatrix() > 0 ? kSolveToleranceOfProducts : 0;
  const ScopedSolveTolerance scope(model, std::max(model.solve_tolerance(), rough));
  ASSIGN_OR_RETURN(Vector product, model.HessianProduct(batch, control_, direction));
  if (scatter_ != nullptr) {
    ASSIGN_OR_RETURN(const Vector scattered, scatter_->Product(direction));
    product += scattered;
  }
  product += space.L2Gradient(direction) - space.modulus() * direction;
  return product;
}

int64_t SampledHessian::ProductsUntilMatrix() const {
  const Eigen::Index size = context_->model->space().size();
  if (matrix_ != nullptr || size > kMaxDenseHessian) return std::numeric_limits<int64_t>::max();
  return wants_matrix_ ? 0 : std::max<int64_t>(size - products_, 0);
}

absl::Status SampledHessian::FormMatrixIfDue() {
  if (ProductsUntilMatrix() > 0) return absl::OkStatus();
  const Eigen::Index size = context_->model->space().size();
  Eigen::MatrixXd matrix(size, size);
  for (Eigen::Index j = 0; j < size; ++j) {
    ASSIGN_OR_RETURN(matrix.col(j), Product(Vector::Unit(size, j)));
  }
  matrix_ = std::make_shared<const Eigen::MatrixXd>(std::move(matrix));
  wants_matrix_ = true;
  return absl::OkStatus();
}

void SampledHessian::Review(bool poor, bool settled) {
  settled_ = settled;
  poor_steps_ += poor ? 1 : 0;
  // The rule grows once the passes lost to it have cost as much as its own products, and in any case before long.
  const bool grow = samples_ < rule_size() &&
                    (poor_steps_ >= 8 || (poor_steps_ >= 2 && poor_steps_ * rule_size() >= products_ * samples_));
  if (grow) {
    const int points = kind_ == RuleKind::kGauss ? GaussPoints() : 0;
    const double larger = std::max(4.0 * samples_, TensorSize(points + 1, context_->inputs->variable_count()));
    samples_ = 2 * larger > rule_size() ? rule_size() : static_cast<int64_t>(larger);
    poor_steps_ = 0;
    small_rule_ = nullptr;
  }
  if (grow || !constant()) {
    changed_ = true;
    products_ = 0;
    matrix_ = nullptr;
    scatter_ = nullptr;
  }
}

std::string SampledHessian::Describe() const {
  const int points = GaussPoints();
  const int64_t samples = points > 0 ? TensorSize(points, context_->inputs->variable_count()) : samples_;
  return absl::StrCat(wants_matrix_ ? "a dense" : "a", " Hessian from ",
                      samples == rule_size() ? "the whole rule" : absl::StrCat("a rule of ", samples));
}

void SampledHessian::Persist(Archive archive) {
  archive.Field("samples", samples_);
  archive.Field("products", products_);
  archive.Field("poor_steps", poor_steps_);
  archive.Field("wants_matrix", wants_matrix_);
  archive.Field("changed", changed_);
  archive.Field("settled", settled_);
  Eigen::MatrixXd matrix = matrix_ != nullptr ? *matrix_ : Eigen::MatrixXd();
  archive.Field("matrix", matrix);
  if (!archive.restoring()) return;
  matrix_ = matrix.size() > 0 ? std::make_shared<const Eigen::MatrixXd>(std::move(matrix)) : nullptr;
  small_rule_ = nullptr;
}

}  // namespace leeway
