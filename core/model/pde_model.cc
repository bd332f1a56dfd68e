#include "core/model/pde_model.h"

#include "base/status.h"
#include "core/mesh/geometry.h"

namespace leeway {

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
  if (const PassResult* known = last_gradient_.Recall(pass)) return *known;
  ASSIGN_OR_RETURN(PassResult result, replicas_ ? replicas_->Run(pass) : runner_->Run(pass));
  last_gradient_.Remember(pass, result);
  return result;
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
