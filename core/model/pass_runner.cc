#include "core/model/pass_runner.h"

#include <cmath>
#include <utility>

#include "base/status.h"
#include "core/lanes/lane_view.h"

namespace leeway {
namespace {

std::span<double> Tail(Vector& sum, Eigen::Index from) { return std::span(sum.data(), sum.size()).subspan(from); }

void SpreadVector(std::span<const double> values, LaneArray& lanes) {
  lanes.Resize(std::ssize(values));
  Spread(values, lanes.data());
}

// Whether factorising a block again takes little longer than reading its factors from memory would.
bool CheapToRedo(const Discretization& discretization) {
  constexpr double kVectorFlopsPerEntry = 5;
  const LaneSolver& solver = discretization.equation.solver();
  return discretization.block_bytes() >= solver.factor_bytes() &&
         solver.factor_flops() < kVectorFlopsPerEntry * solver.factor_bytes() / sizeof(double);
}

}  // namespace

absl::Status PassRunner::SetUp() {
  if (blocks_) return absl::OkStatus();
  ASSIGN_OR_RETURN(discretization_, Discretization::Create(basis_, formulas_));
  const BlockSource source{discretization_->block_bytes(),
                           std::bind_front(&Discretization::Prepare, discretization_.get()),
                           CheapToRedo(*discretization_)};
  blocks_ = std::make_unique<BlockRunner>(source, *formulas_.inputs, store_, resources_);
  return absl::OkStatus();
}

absl::Status PassRunner::Reserve(const SampleSet& rule) {
  RETURN_IF_ERROR(SetUp());
  store_.BeginPass(rule, /*cheap=*/false);
  store_.Slots(rule, discretization_->block_bytes());
  return absl::OkStatus();
}

absl::StatusOr<PassResult> PassRunner::Run(const Pass& pass) {
  RETURN_IF_ERROR(SetUp());
  solve_options_ = {pass.solve_tolerance, resources_.interrupt};
  if (pass.kind == PassKind::kEachProduct) return ListProducts(pass);
  SetControl(pass.control);
  switch (pass.kind) {
    case PassKind::kValue:
    case PassKind::kGradient:
      return SumMoments(pass);
    case PassKind::kProduct:
      return SumProducts(pass);
    case PassKind::kStates:
      return SumStates(pass);
    default:
      return ListTerms(pass);
  }
}

absl::StatusOr<PassResult> PassRunner::SumMoments(const Pass& pass) {
  const bool with_gradient = pass.kind == PassKind::kGradient;
  const double at_zero = discretization_->tracking->value_at_zero();
  const auto visit = [&](const BlockView& view, Vector& sum) -> absl::Status {
    ASSIGN_OR_RETURN(const LaneValues values, SolveTracking(pass.batch, view));
    AddMoments(view, values, at_zero, sum);
    if (!with_gradient) return absl::OkStatus();
    RETURN_IF_ERROR(SolveAdjoint(view));
    AddDerivatives(view, Tail(sum, PassSum::kMoments));
    return absl::OkStatus();
  };
  ASSIGN_OR_RETURN(Vector sum, blocks_->Sum(pass, PassSum::kMoments + (with_gradient ? derivative_width() : 0), visit));
  if (with_gradient) sum = WithControlDerivative(std::move(sum), PassSum::kMoments);
  return PassResult{.sum = std::move(sum), .value_at_zero = at_zero};
}

absl::StatusOr<PassResult> PassRunner::SumProducts(const Pass& pass) {
  const auto visit = [&](const BlockView& view, Vector& sum) -> absl::Status {
    RETURN_IF_ERROR(SolveCurvature(view, LoadOf(view)));
    AddWeights(view, sum);
    AddDerivatives(view, Tail(sum, 1));
    return absl::OkStatus();
  };
  ASSIGN_OR_RETURN(Vector sum, blocks_->Sum(pass, 1 + derivative_width(), visit));
  return PassResult{.sum = WithControlDerivative(std::move(sum), 1)};
}

absl::StatusOr<PassResult> PassRunner::SumStates(const Pass& pass) {
  const StateEquation& equation = discretization_->equation;
  const Eigen::Index size = equation.size();
  Vector origin(size);
  origin(equation.numbering()) = AsVector(pass.origin);
  SpreadVector(AsSpan(origin), common_.state);
  const auto visit = [&](const BlockView& view, Vector& sum) -> absl::Status {
    LaneArray& state = view.work.state;
    RETURN_IF_ERROR(equation.SolveState(view.block.equation, LoadOf(view), solve_options_, state));
    SubtractEntries(size, state.data(), common_.state.data(), state.data());
    AddWeights(view, sum);
    AddWeightedLanes(view.weights, state.data(), Tail(sum, 1).first(size));
    MultiplyEntries(size, state.data(), state.data(), state.data());
    AddWeightedLanes(view.weights, state.data(), Tail(sum, 1 + size));
    return absl::OkStatus();
  };
  ASSIGN_OR_RETURN(Vector sum, blocks_->Sum(pass, 1 + 2 * size, visit));
  for (const Eigen::Index start : {Eigen::Index{1}, 1 + size}) {
    const Vector by_entry = sum.segment(start, size);
    sum.segment(start, size) = by_entry(equation.numbering());
  }
  return PassResult{.sum = std::move(sum)};
}

absl::StatusOr<PassResult> PassRunner::ListTerms(const Pass& pass) {
  const bool with_gradients = pass.kind == PassKind::kEachGradient;
  PassResult result{.values = Vector::Zero(pass.batch.size())};
  if (with_gradients) result.columns.resize(basis_.space().size(), pass.batch.size());
  const auto visit = [&](const BlockView& view, Vector&) -> absl::Status {
    ASSIGN_OR_RETURN(const LaneValues values, SolveTracking(pass.batch, view));
    for (int lane = view.first_lane; lane < view.end_lane; ++lane) result.values[view.offset + lane] = values[lane];
    if (!with_gradients) return absl::OkStatus();
    RETURN_IF_ERROR(SolveAdjoint(view));
    CopyGradients(view, result.columns);
    return absl::OkStatus();
  };
  RETURN_IF_ERROR(blocks_->Sum(pass, 0, visit).status());
  return result;
}

absl::StatusOr<PassResult> PassRunner::ListProducts(const Pass& pass) {
  const Eigen::Index size = basis_.space().size();
  PassResult result{.columns = Eigen::MatrixXd(size, pass.batch.size())};
  const auto visit = [&](const BlockView& view, Vector&) -> absl::Status {
    Workspace& work = view.work;
    work.control.Resize(size);
    work.control.SetZero();
    for (int lane = view.first_lane; lane < view.end_lane; ++lane) {
      LaneOf(work.control, lane) = AsVector(pass.directions.subspan((view.offset + lane) * size, size));
    }
    discretization_->control_load.Apply(view.block.gain, work.control, work.load, work.scratch);
    RETURN_IF_ERROR(SolveCurvature(view, work.load));
    CopyGradients(view, result.columns);
    return absl::OkStatus();
  };
  RETURN_IF_ERROR(blocks_->Sum(pass, 0, visit).status());
  return result;
}

void PassRunner::SetControl(std::span<const double> control) {
  SpreadVector(control, common_.control);
  const ControlLoad& load = discretization_->control_load;
  if (!load.random()) load.Apply({}, common_.control, common_.load, common_.scratch);
}

const LaneArray& PassRunner::LoadOf(const BlockView& view) const {
  if (!discretization_->control_load.random()) return common_.load;
  discretization_->control_load.Apply(view.block.gain, common_.control, view.work.load, view.work.scratch);
  return view.work.load;
}

// Leaves the adjoint equation's right-hand side in work.adjoint.
absl::StatusOr<LaneValues> PassRunner::SolveTracking(const Batch& batch, const BlockView& view) const {
  Workspace& work = view.work;
  RETURN_IF_ERROR(discretization_->equation.SolveState(view.block.equation, LoadOf(view), solve_options_, work.state));
  LaneValues values = discretization_->tracking->Evaluate(view.block.tracking, work.state, work.adjoint, work.scratch);
  RETURN_IF_ERROR(blocks_->CheckValues(batch, view, values));
  return values;
}

// Leaves the change of the adjoint in work.adjoint.
absl::Status PassRunner::SolveCurvature(const BlockView& view, const LaneArray& load) const {
  Workspace& work = view.work;
  RETURN_IF_ERROR(discretization_->equation.SolveChange(view.block.equation, load, solve_options_, work.state));
  discretization_->tracking->Curvature(view.block.tracking, work.state, work.adjoint, work.scratch);
  return SolveAdjoint(view);
}

absl::Status PassRunner::SolveAdjoint(const BlockView& view) const {
  return discretization_->equation.SolveAdjoint(view.block.equation, solve_options_, view.work.adjoint);
}

// Unless the gain is random, the adjoints are summed first and taken to the control once.
Eigen::Index PassRunner::derivative_width() const {
  return discretization_->control_load.random() ? basis_.space().size() : discretization_->equation.free_count();
}

void PassRunner::AddDerivatives(const BlockView& view, std::span<double> sum) const {
  const ControlLoad& load = discretization_->control_load;
  Workspace& work = view.work;
  if (load.random()) load.ApplyTransposed(view.block.gain, work.adjoint, work.control, work.scratch);
  AddWeightedLanes(view.weights, (load.random() ? work.control : work.adjoint).data(), sum);
}

// Takes what AddDerivatives() has summed after the first `head` entries to the control.
Vector PassRunner::WithControlDerivative(Vector sum, Eigen::Index head) {
  const ControlLoad& load = discretization_->control_load;
  if (load.random()) return sum;
  SpreadVector(Tail(sum, head), common_.adjoint);
  load.ApplyTransposed({}, common_.adjoint, common_.control, common_.scratch);
  Vector result(head + common_.control.entries());
  result.head(head) = sum.head(head);
  result.tail(common_.control.entries()) = LaneOf(common_.control, 0);
  return result;
}

void PassRunner::CopyGradients(const BlockView& view, Eigen::MatrixXd& gradients) const {
  Workspace& work = view.work;
  discretization_->control_load.ApplyTransposed(view.block.gain, work.adjoint, work.control, work.scratch);
  for (int lane = view.first_lane; lane < view.end_lane; ++lane) {
    gradients.col(view.offset + lane) = basis_.space().Riesz(LaneOf(work.control, lane));
  }
}

}  // namespace leeway
