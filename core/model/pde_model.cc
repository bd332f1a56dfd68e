#include "core/model/pde_model.h"

#include <algorithm>
#include <cmath>

#include "base/status.h"
#include "core/lanes/lane_view.h"
#include "core/mesh/geometry.h"

namespace leeway {
namespace {

// The head of the vector that Evaluate() sums. Deviations are from the tracking term of the zero state.
enum Moment { kWeight, kValue, kSquare, kDeviation, kSquaredDeviation, kMoments };

std::span<double> Tail(Vector& sum, Eigen::Index from) { return std::span(sum.data(), sum.size()).subspan(from); }

void SpreadVector(const Eigen::Ref<const Vector>& values, LaneArray& lanes) {
  lanes.Resize(values.size());
  Spread(std::span(values.data(), values.size()), lanes.data());
}

absl::Status Overflow(absl::string_view where) {
  return absl::OutOfRangeError(
      absl::StrCat("the state or the objective overflows", where, "; the control or the data are too large"));
}

// The variance does not depend on where it is measured from, but its rounding error does.
double Variance(const Vector& moments) {
  const bool deviations = std::abs(moments[kDeviation]) < std::abs(moments[kValue]);
  const double mean = moments[deviations ? kDeviation : kValue];
  return std::max(moments[deviations ? kSquaredDeviation : kSquare] - mean * mean, 0.0);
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

void AddWeights(const BlockView& view, Vector& sum) {
  for (int lane = view.first_lane; lane < view.end_lane; ++lane) sum[kWeight] += view.weights[lane];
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
  return model;
}

PdeModel::PdeModel(Mesh mesh, std::shared_ptr<Family> family)
    : family_(std::move(family)), mesh_(std::move(mesh)), mesh_size_(LongestEdge(mesh_)), store_(family_->budget) {}

absl::StatusOr<RefinedModel> PdeModel::Refine() const {
  const Interrupt& interrupt = *family_->resources.interrupt;
  ASSIGN_OR_RETURN(Refinement refinement,
                   mesh_.dimension == 2 ? Bisect(mesh_, interrupt) : RefineUniformly(mesh_, interrupt));
  return Refine(std::move(refinement));
}

absl::StatusOr<RefinedModel> PdeModel::Refine(Refinement refinement) const {
  RefinedModel refined{.transfer = basis_->Transfer(refinement)};
  ASSIGN_OR_RETURN(refined.model, Create(std::move(refinement.mesh), family_));
  return refined;
}

absl::Status PdeModel::SetUp() {
  if (runner_) return absl::OkStatus();
  ASSIGN_OR_RETURN(discretization_, Discretization::Create(*basis_, formulas()));
  runner_ = std::make_unique<BlockRunner>(*discretization_, *formulas().inputs, store_, family_->resources);
  return absl::OkStatus();
}

absl::Status PdeModel::Begin(const Vector& control) {
  RETURN_IF_ERROR(SetUp());
  SpreadVector(control, common_.control);
  const ControlLoad& load = discretization_->control_load;
  if (!load.random()) load.Apply({}, common_.control, common_.load, common_.scratch);
  return absl::OkStatus();
}

const LaneArray& PdeModel::LoadOf(const BlockView& view) const {
  if (!discretization_->control_load.random()) return common_.load;
  discretization_->control_load.Apply(view.block.gain, common_.control, view.work.load, view.work.scratch);
  return view.work.load;
}

// Leaves the adjoint equation's right-hand side in work.adjoint.
absl::StatusOr<LaneValues> PdeModel::SolveTracking(const Batch& batch, const BlockView& view) const {
  Workspace& work = view.work;
  RETURN_IF_ERROR(discretization_->equation.SolveState(view.block.equation, LoadOf(view), solve_options(), work.state));
  LaneValues values = discretization_->tracking->Evaluate(view.block.tracking, work.state, work.adjoint, work.scratch);
  for (int lane = view.first_lane; lane < view.end_lane; ++lane) {
    if (!batch.weights.empty() && view.weights[lane] == 0) values[lane] = 0;
    if (!std::isfinite(values[lane])) return Overflow(" for " + runner_->DescribeSample(batch, view.offset + lane));
  }
  return values;
}

// Leaves the change of the adjoint in work.adjoint.
absl::Status PdeModel::SolveCurvature(const BlockView& view, const LaneArray& load) const {
  Workspace& work = view.work;
  RETURN_IF_ERROR(discretization_->equation.SolveChange(view.block.equation, load, solve_options(), work.state));
  discretization_->tracking->Curvature(view.block.tracking, work.state, work.adjoint, work.scratch);
  return SolveAdjoint(view);
}

absl::Status PdeModel::SolveAdjoint(const BlockView& view) const {
  return discretization_->equation.SolveAdjoint(view.block.equation, solve_options(), view.work.adjoint);
}

// Unless the gain is random, the adjoints are summed first and taken to the control once.
Eigen::Index PdeModel::derivative_width() const {
  return discretization_->control_load.random() ? space().size() : discretization_->equation.free_count();
}

void PdeModel::AddDerivatives(const BlockView& view, std::span<double> sum) const {
  const ControlLoad& load = discretization_->control_load;
  Workspace& work = view.work;
  if (load.random()) load.ApplyTransposed(view.block.gain, work.adjoint, work.control, work.scratch);
  AddWeightedLanes(view.weights, (load.random() ? work.control : work.adjoint).data(), sum);
}

absl::StatusOr<Vector> PdeModel::ToGradient(const Eigen::Ref<const Vector>& derivative_sum) {
  const ControlLoad& load = discretization_->control_load;
  Vector derivative = derivative_sum;
  if (!load.random()) {
    SpreadVector(derivative_sum, common_.adjoint);
    load.ApplyTransposed({}, common_.adjoint, common_.control, common_.scratch);
    derivative = LaneOf(common_.control, 0);
  }
  Vector gradient = space().Riesz(derivative);
  if (!std::isfinite(gradient.squaredNorm())) return Overflow("");
  return gradient;
}

void PdeModel::CopyGradients(const BlockView& view, Eigen::MatrixXd& gradients) const {
  Workspace& work = view.work;
  discretization_->control_load.ApplyTransposed(view.block.gain, work.adjoint, work.control, work.scratch);
  for (int lane = view.first_lane; lane < view.end_lane; ++lane) {
    gradients.col(view.offset + lane) = space().Riesz(LaneOf(work.control, lane));
  }
}

absl::StatusOr<Tracking> PdeModel::Evaluate(const Batch& batch, const Vector& u, Want want) {
  RETURN_IF_ERROR(Begin(u));
  const bool with_gradient = want == Want::kValueAndGradient;
  const double at_zero = discretization_->tracking->value_at_zero();
  std::vector<double> merged_weights;
  const Batch merged = MergeDraws(batch, merged_weights);
  const auto visit = [&](const BlockView& view, Vector& sum) -> absl::Status {
    ASSIGN_OR_RETURN(const LaneValues values, SolveTracking(merged, view));
    AddWeights(view, sum);
    for (int lane = view.first_lane; lane < view.end_lane; ++lane) {
      const double value = values[lane];
      const double deviation = value - at_zero;
      sum.segment<4>(kValue) +=
          view.weights[lane] * Eigen::Vector4d(value, value * value, deviation, deviation * deviation);
    }
    if (!with_gradient) return absl::OkStatus();
    RETURN_IF_ERROR(SolveAdjoint(view));
    AddDerivatives(view, Tail(sum, kMoments));
    return absl::OkStatus();
  };
  ASSIGN_OR_RETURN(Vector sum, runner_->Sum(merged, kMoments + (with_gradient ? derivative_width() : 0), visit));

  if (batch.weights.empty()) sum /= double{sum[kWeight]};
  if (!sum.head(kMoments).allFinite()) return Overflow("");
  // Where Q is mostly a constant, the sum of the deviations from it has the smaller rounding error.
  const bool near_zero_state = batch.weights.empty() && std::abs(sum[kDeviation]) < sum[kValue];
  Tracking tracking{.value = near_zero_state ? at_zero + sum[kDeviation] : sum[kValue],
                    .variance = batch.weights.empty() ? Variance(sum) : 0};
  if (with_gradient) {
    ASSIGN_OR_RETURN(tracking.gradient, ToGradient(sum.tail(derivative_width())));
    family_->sample_gradients += batch.size();
  }
  return tracking;
}

absl::StatusOr<SampleTerms> PdeModel::EvaluateEach(const Batch& batch, const Vector& u, Want want) {
  RETURN_IF_ERROR(Begin(u));
  const bool with_gradients = want == Want::kValueAndGradient;
  const Batch all = WithoutWeights(batch);
  SampleTerms terms{.values = Vector(batch.size())};
  if (with_gradients) terms.gradients.resize(space().size(), batch.size());
  const auto visit = [&](const BlockView& view, Vector&) -> absl::Status {
    ASSIGN_OR_RETURN(const LaneValues values, SolveTracking(all, view));
    for (int lane = view.first_lane; lane < view.end_lane; ++lane) terms.values[view.offset + lane] = values[lane];
    if (!with_gradients) return absl::OkStatus();
    RETURN_IF_ERROR(SolveAdjoint(view));
    CopyGradients(view, terms.gradients);
    return absl::OkStatus();
  };
  RETURN_IF_ERROR(runner_->Sum(all, 0, visit).status());
  if (!std::isfinite(terms.gradients.squaredNorm())) return Overflow("");
  if (with_gradients) family_->sample_gradients += batch.size();
  return terms;
}

absl::StatusOr<Vector> PdeModel::HessianProduct(const Batch& batch, const Vector&, const Vector& direction) {
  RETURN_IF_ERROR(Begin(direction));
  std::vector<double> merged_weights;
  const auto visit = [&](const BlockView& view, Vector& sum) -> absl::Status {
    RETURN_IF_ERROR(SolveCurvature(view, LoadOf(view)));
    AddWeights(view, sum);
    AddDerivatives(view, Tail(sum, 1));
    return absl::OkStatus();
  };
  ASSIGN_OR_RETURN(Vector sum, runner_->Sum(MergeDraws(batch, merged_weights), 1 + derivative_width(), visit));
  if (batch.weights.empty()) sum /= double{sum[kWeight]};
  family_->sample_gradients += batch.size();
  return ToGradient(sum.tail(derivative_width()));
}

absl::StatusOr<Eigen::MatrixXd> PdeModel::HessianProductEach(const Batch& batch, const Vector&,
                                                             const Eigen::MatrixXd& directions) {
  RETURN_IF_ERROR(SetUp());
  Eigen::MatrixXd products(space().size(), batch.size());
  const auto visit = [&](const BlockView& view, Vector&) -> absl::Status {
    Workspace& work = view.work;
    work.control.Resize(space().size());
    work.control.SetZero();
    for (int lane = view.first_lane; lane < view.end_lane; ++lane) {
      LaneOf(work.control, lane) = directions.col(view.offset + lane);
    }
    discretization_->control_load.Apply(view.block.gain, work.control, work.load, work.scratch);
    RETURN_IF_ERROR(SolveCurvature(view, work.load));
    CopyGradients(view, products);
    return absl::OkStatus();
  };
  RETURN_IF_ERROR(runner_->Sum(WithoutWeights(batch), 0, visit).status());
  if (!std::isfinite(products.squaredNorm())) return Overflow("");
  family_->sample_gradients += batch.size();
  return products;
}

// The moments are taken about the first sample's state, so that a small spread around a large mean keeps its digits.
absl::StatusOr<StateStatistics> PdeModel::GatherStates(const Batch& batch, const Vector& u) {
  RETURN_IF_ERROR(Begin(u));
  const StateEquation& equation = discretization_->equation;
  const Eigen::Index size = equation.size();
  Vector origin = Vector::Zero(size);
  const auto visit = [&](const BlockView& view, Vector& sum) -> absl::Status {
    LaneArray& state = view.work.state;
    RETURN_IF_ERROR(equation.SolveState(view.block.equation, LoadOf(view), solve_options(), state));
    SubtractEntries(size, state.data(), common_.state.data(), state.data());
    AddWeights(view, sum);
    AddWeightedLanes(view.weights, state.data(), Tail(sum, 1).first(size));
    MultiplyEntries(size, state.data(), state.data(), state.data());
    AddWeightedLanes(view.weights, state.data(), Tail(sum, 1 + size));
    return absl::OkStatus();
  };
  Vector moments;
  for (const int64_t end : {batch.begin + 1, batch.end}) {
    SpreadVector(origin, common_.state);
    ASSIGN_OR_RETURN(moments, runner_->Sum({.set = batch.set, .begin = batch.begin, .end = end}, 1 + 2 * size, visit));
    if (moments[kWeight] > 0) moments /= double{moments[kWeight]};
    origin += moments.segment(1, size);
  }
  if (!moments.allFinite()) return Overflow("");
  const Vector stddev = (moments.tail(size) - moments.segment(1, size).cwiseAbs2()).cwiseMax(0).cwiseSqrt();
  return StateStatistics{.mean = origin(equation.numbering()), .stddev = stddev(equation.numbering())};
}

}  // namespace leeway
