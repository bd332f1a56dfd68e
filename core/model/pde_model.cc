#include "core/model/pde_model.h"

#include <algorithm>
#include <cmath>

#include "base/status.h"
#include "core/mesh/geometry.h"

namespace leeway {
namespace {

// The variance does not depend on where it is measured from, but its rounding error does.
double Variance(const Vector& moments) {
  const bool deviations = std::abs(moments[PassSum::kDeviation]) < std::abs(moments[PassSum::kValue]);
  const double mean = moments[deviations ? PassSum::kDeviation : PassSum::kValue];
  return std::max(moments[deviations ? PassSum::kSquaredDeviation : PassSum::kSquare] - mean * mean, 0.0);
}

// Many draws from a small rule repeat its points, so they are solved as the rule itself with other weights.
Batch MergeDraws(const Batch& batch, std::vector<double>& weights) {
  const std::optional<SampleSet::Origin> first = batch.set->origin(batch.begin);
  if (!first || batch.size() == 1 || batch.size() < first->rule->size() / 2) return batch;
  weights.assign(first->rule->size(), 0);
  for (int64_t index = batch.begin; index < batch.end; ++index) {
    weights[batch.set->origin(index)->index] +=
        batch.weights.empty() ? batch.set->weight(index) : batch.weights[index - batch.begin];
  }
  return {.set = first->rule, .begin = 0, .end = first->rule->size(), .weights = weights};
}

Batch WithoutWeights(const Batch& batch) { return {.set = batch.set, .begin = batch.begin, .end = batch.end}; }

absl::StatusOr<Vector> FiniteGradient(const ControlSpace& space, const Vector& derivative) {
  Vector gradient = space.Riesz(derivative);
  if (!std::isfinite(gradient.squaredNorm())) return StateOverflow();
  return gradient;
}

}  // namespace

absl::StatusOr<std::unique_ptr<PdeModel>> PdeModel::Create(Mesh mesh, std::shared_ptr<const Formulas> formulas,
                                                           const Resources& resources) {
  auto budget = std::make_shared<StorageBudget>(StorageBudget{.limit_bytes = resources.memory_budget_bytes});
  return Create(std::move(mesh), std::make_shared<Family>(Family{std::move(formulas), resources, std::move(budget)}));
}

absl::StatusOr<std::unique_ptr<PdeModel>> PdeModel::Create(Mesh mesh, std::shared_ptr<Family> family) {
  std::unique_ptr<PdeModel> model(new PdeModel(std::move(mesh), std::move(family)));
  ASSIGN_OR_RETURN(model->basis_, ControlBasis::Create(model->mesh_, model->formulas()));
  const Family& shared = *model->family_;
  model->runner_.emplace(*model->basis_, *shared.formulas, shared.resources, shared.budget);
  return model;
}

PdeModel::PdeModel(Mesh mesh, std::shared_ptr<Family> family)
    : family_(std::move(family)), mesh_(std::move(mesh)), mesh_size_(LongestEdge(mesh_)) {}

void PdeModel::Replicate(const v1::Problem& problem, const SampleSet* rule) {
  replicas_ = family_->resources.executor->Replicate(problem, rule, *runner_);
}

absl::StatusOr<RefinedModel> PdeModel::Refine() const {
  const Interrupt& interrupt = *family_->resources.interrupt;
  ASSIGN_OR_RETURN(Refinement refinement,
                   mesh_.dimension == 2 ? Bisect(mesh_, interrupt) : RefineUniformly(mesh_, interrupt));
  return Refine(std::move(refinement));
}

absl::StatusOr<RefinedModel> PdeModel::Refine(Refinement refinement) const {
  RefinedModel refined{.transfer = basis_->Transfer(refinement)};
  ASSIGN_OR_RETURN(std::unique_ptr<PdeModel> model, Create(std::move(refinement.mesh), family_));
  if (replicas_) model->replicas_ = replicas_->Refine(*model->runner_);
  refined.model = std::move(model);
  return refined;
}

void PdeModel::Keep(const SampleSet& rule) {
  runner_->Keep(rule);
  if (replicas_) replicas_->Keep(rule);
}

void PdeModel::Release(const SampleSet& rule) {
  runner_->Release(rule);
  if (replicas_) replicas_->Release(rule);
}

absl::StatusOr<PassResult> PdeModel::RunPass(Pass pass) {
  pass.solve_tolerance = family_->solve_tolerance;
  return replicas_ ? replicas_->Run(pass) : runner_->Run(pass);
}

absl::StatusOr<Tracking> PdeModel::Evaluate(const Batch& batch, const Vector& u, Want want) {
  const bool with_gradient = want == Want::kValueAndGradient;
  std::vector<double> merged_weights;
  ASSIGN_OR_RETURN(PassResult result, RunPass({.kind = with_gradient ? PassKind::kGradient : PassKind::kValue,
                                               .batch = MergeDraws(batch, merged_weights),
                                               .control = AsSpan(u)}));
  Vector& sum = result.sum;
  if (batch.weights.empty()) sum /= double{sum[PassSum::kWeight]};
  if (!sum.head(PassSum::kMoments).allFinite()) return StateOverflow();
  // Where Q is mostly a constant, the sum of the deviations from it has the smaller rounding error.
  const bool near_zero_state = batch.weights.empty() && std::abs(sum[PassSum::kDeviation]) < sum[PassSum::kValue];
  Tracking tracking{.value = near_zero_state ? result.value_at_zero + sum[PassSum::kDeviation] : sum[PassSum::kValue],
                    .variance = batch.weights.empty() ? Variance(sum) : 0};
  if (with_gradient) {
    ASSIGN_OR_RETURN(tracking.gradient, FiniteGradient(space(), sum.tail(space().size())));
    family_->sample_gradients += batch.size();
  }
  return tracking;
}

absl::StatusOr<SampleTerms> PdeModel::EvaluateEach(const Batch& batch, const Vector& u, Want want) {
  const bool with_gradients = want == Want::kValueAndGradient;
  ASSIGN_OR_RETURN(PassResult result, RunPass({.kind = with_gradients ? PassKind::kEachGradient : PassKind::kEachValue,
                                               .batch = with_gradients ? WithoutWeights(batch) : batch,
                                               .control = AsSpan(u)}));
  if (!std::isfinite(result.columns.squaredNorm())) return StateOverflow();
  if (with_gradients) family_->sample_gradients += batch.size();
  return SampleTerms{.values = std::move(result.values), .gradients = std::move(result.columns)};
}

absl::StatusOr<Vector> PdeModel::HessianProduct(const Batch& batch, const Vector&, const Vector& direction) {
  std::vector<double> merged_weights;
  ASSIGN_OR_RETURN(
      PassResult result,
      RunPass({.kind = PassKind::kProduct, .batch = MergeDraws(batch, merged_weights), .control = AsSpan(direction)}));
  if (batch.weights.empty()) result.sum /= double{result.sum[PassSum::kWeight]};
  family_->sample_gradients += batch.size();
  return FiniteGradient(space(), result.sum.tail(space().size()));
}

absl::StatusOr<Eigen::MatrixXd> PdeModel::HessianProductEach(const Batch& batch, const Vector&,
                                                             const Eigen::MatrixXd& directions) {
  ASSIGN_OR_RETURN(
      PassResult result,
      RunPass({.kind = PassKind::kEachProduct, .batch = WithoutWeights(batch), .directions = AsSpan(directions)}));
  if (!std::isfinite(result.columns.squaredNorm())) return StateOverflow();
  family_->sample_gradients += batch.size();
  return std::move(result.columns);
}

// The moments are taken about the first sample's state, so that a small spread around a large mean keeps its digits.
absl::StatusOr<StateStatistics> PdeModel::GatherStates(const Batch& batch, const Vector& u) {
  const Eigen::Index size = mesh_.vertex_count();
  Vector origin = Vector::Zero(size);
  Vector moments;
  for (const int64_t end : {batch.begin + 1, batch.end}) {
    ASSIGN_OR_RETURN(PassResult result, RunPass({.kind = PassKind::kStates,
                                                 .batch = {.set = batch.set, .begin = batch.begin, .end = end},
                                                 .control = AsSpan(u),
                                                 .origin = AsSpan(origin)}));
    moments = std::move(result.sum);
    if (moments[PassSum::kWeight] > 0) moments /= double{moments[PassSum::kWeight]};
    origin += moments.segment(1, size);
  }
  if (!moments.allFinite()) return StateOverflow();
  return StateStatistics{.mean = std::move(origin),
                         .stddev = (moments.tail(size) - moments.segment(1, size).cwiseAbs2()).cwiseMax(0).cwiseSqrt()};
}

}  // namespace leeway
