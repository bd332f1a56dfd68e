#include "core/reduced/full_order.h"

#include <algorithm>

#include "base/status.h"
#include "core/lanes/lane_view.h"

namespace leeway {

absl::StatusOr<std::unique_ptr<FullOrder>> FullOrder::Create(const ControlBasis& basis, const Formulas& formulas,
                                                             const Resources& resources) {
  ASSIGN_OR_RETURN(auto discretization, Discretization::Create(basis, formulas));
  return std::unique_ptr<FullOrder>(new FullOrder(std::move(discretization), *formulas.inputs, resources));
}

FullOrder::FullOrder(std::unique_ptr<const Discretization> discretization, const RandomInputs& inputs,
                     const Resources& resources)
    : discretization_(std::move(discretization)),
      options_{.interrupt = resources.interrupt},
      no_store_(std::make_shared<StorageBudget>()),
      blocks_({discretization_->block_bytes(), std::bind_front(&Discretization::Prepare, discretization_.get())},
              inputs, no_store_, resources) {}

absl::StatusOr<Snapshots> FullOrder::Solve(const SampleSet& samples, const Vector& u) {
  const StateEquation& equation = discretization_->equation;
  Snapshots snapshots{Eigen::MatrixXd(equation.size(), samples.size()),
                      Eigen::MatrixXd(equation.size(), samples.size())};
  const auto visit = [&](const BlockView& view, Vector&) -> absl::Status {
    Workspace& work = view.work;
    const auto copy = [&](LaneArray& from, Eigen::MatrixXd& to) {
      for (int lane = view.first_lane; lane < view.end_lane; ++lane) {
        to.col(view.offset + lane) = LaneOf(from, lane)(equation.numbering());
      }
    };
    work.control.Resize(u.size());
    Spread(AsSpan(u), work.control.data());
    discretization_->control_load.Apply(view.block.gain, work.control, work.load, work.scratch);
    RETURN_IF_ERROR(equation.SolveState(view.block.equation, work.load, options_, work.state));
    copy(work.state, snapshots.states);
    discretization_->tracking->Evaluate(view.block.tracking, work.state, work.adjoint, work.scratch);
    RETURN_IF_ERROR(equation.SolveAdjoint(view.block.equation, options_, work.adjoint));
    std::fill(&work.adjoint.at(equation.free_count(), 0), &work.adjoint.at(equation.size(), 0), 0.0);
    copy(work.adjoint, snapshots.adjoints);
    return absl::OkStatus();
  };
  RETURN_IF_ERROR(blocks_.Sum({.batch = Batch::All(samples)}, 0, visit).status());
  if (!std::isfinite(snapshots.states.squaredNorm() + snapshots.adjoints.squaredNorm())) return StateOverflow();
  return snapshots;
}

// A block repeats its set's last sample, so every lane has the same matrix.
absl::StatusOr<Eigen::MatrixXd> FullOrder::Invert(const SampleSet& sample, const Eigen::MatrixXd& loads,
                                                  bool transposed) {
  const StateEquation& equation = discretization_->equation;
  Eigen::MatrixXd solutions(loads.rows(), loads.cols());
  const auto visit = [&](const BlockView& view, Vector&) -> absl::Status {
    LaneArray& load = view.work.load;
    LaneArray& solution = transposed ? load : view.work.state;
    load.Resize(equation.size());
    for (Eigen::Index first = 0; first < loads.cols(); first += LaneCount()) {
      const int count = static_cast<int>(std::min<Eigen::Index>(LaneCount(), loads.cols() - first));
      load.SetZero();
      for (int lane = 0; lane < count; ++lane) LaneOf(load, lane)(equation.numbering()) = loads.col(first + lane);
      std::fill(&load.at(equation.free_count(), 0), &load.at(equation.size(), 0), 0.0);
      RETURN_IF_ERROR(transposed ? equation.SolveAdjoint(view.block.equation, options_, load)
                                 : equation.SolveChange(view.block.equation, load, options_, solution));
      for (int lane = 0; lane < count; ++lane)
        solutions.col(first + lane) = LaneOf(solution, lane)(equation.numbering());
      RETURN_IF_ERROR(options_.interrupt->Check());
    }
    return absl::OkStatus();
  };
  RETURN_IF_ERROR(blocks_.Sum({.batch = Batch::All(sample)}, 0, visit).status());
  return solutions;
}

absl::StatusOr<LaneFaults> FullOrder::FindFaults(const SampleSet& samples, int64_t first) const {
  SampleBlock block;
  Workspace work;
  RETURN_IF_ERROR(discretization_->Prepare(samples, first, *options_.interrupt, block, work));
  return block.faults;
}

}  // namespace leeway
