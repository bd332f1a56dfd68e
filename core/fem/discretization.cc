#include "core/fem/discretization.h"

#include <limits>

#include "absl/strings/str_format.h"
#include "base/status.h"
#include "core/fem/solver_choice.h"

namespace leeway {

absl::StatusOr<StateEquation> PlanStateEquation(const std::shared_ptr<const MeshQuadrature>& cells,
                                                const Formulas& formulas) {
  // An assembly plan has a term for each pair of corners at each point, and indexes them with 32 bits.
  const int32_t most_cells =
      std::numeric_limits<int32_t>::max() / (cells->points() * cells->corners() * cells->corners());
  if (cells->elements() > most_cells) {
    return absl::ResourceExhaustedError(
        absl::StrFormat("the mesh has %d cells, and at most %d can be assembled", cells->elements(), most_cells));
  }
  const BoundaryLayout boundary = LayOutBoundary(cells->mesh(), formulas.boundary);
  return StateEquation::Create({.formulas = formulas, .cells = cells, .boundary = boundary});
}

absl::StatusOr<std::unique_ptr<const Discretization>> Discretization::Create(const ControlBasis& basis,
                                                                             const Formulas& formulas) {
  const Interrupt& interrupt = *formulas.interrupt;
  const auto cells = std::make_shared<const MeshQuadrature>(MeshQuadrature::OnCells(basis.mesh()));
  ASSIGN_OR_RETURN(StateEquation equation, PlanStateEquation(cells, formulas));
  RETURN_IF_ERROR(equation.PrepareShared(interrupt));
  ASSIGN_OR_RETURN(ControlLoad control_load,
                   ControlLoad::Create(formulas, cells, basis, equation.numbering(), equation.free_count()));
  RETURN_IF_ERROR(interrupt.Check());
  ASSIGN_OR_RETURN(std::unique_ptr<TrackingTerm> tracking, TrackingTerm::Create(formulas, cells, equation.numbering()));
  return std::make_unique<const Discretization>(Discretization{formulas.inputs->variable_count(), std::move(equation),
                                                               std::move(control_load), std::move(tracking)});
}

int64_t Discretization::block_bytes() const {
  if (equation.iterative() && equation.block_bytes() > kLargestStoredIterativeBlock) return kNotWorthStoring;
  return sizeof(SampleBlock) + equation.block_bytes() + control_load.block_bytes() + tracking->block_bytes();
}

absl::Status Discretization::Prepare(const SampleSet& samples, int64_t first, const Interrupt& interrupt,
                                     SampleBlock& block, Workspace& work) const {
  block.faults = {};
  FillLanes(samples, first, variable_count, work.variables);
  RETURN_IF_ERROR(
      equation.Prepare(work.variables, interrupt, block.equation, work.entries, work.scratch, block.faults));
  control_load.Prepare(work.variables, block.gain, block.faults);
  tracking->Prepare(work.variables, block.tracking, block.faults);
  return absl::OkStatus();
}

}  // namespace leeway
