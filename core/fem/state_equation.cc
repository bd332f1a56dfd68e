#include "core/fem/state_equation.h"

#include <algorithm>
#include <limits>

#include "base/status.h"
#include "core/lanes/lane_view.h"
#include "core/multigrid/multigrid_solver.h"
#include "core/random/rules.h"

namespace leeway {
namespace {

constexpr const char* kSingularMatrix =
    "the state equation has no unique solution, since its matrix is singular; look at pde.reaction, at the Robin "
    "coefficients and at the range of pde.diffusion";

// Free vertices are numbered first.
std::vector<int32_t> NumberVertices(const std::vector<bool>& is_dirichlet, int32_t free_count) {
  std::vector<int32_t> numbering(is_dirichlet.size());
  int32_t next_free = 0;
  int32_t next_dirichlet = free_count;
  for (size_t vertex = 0; vertex < numbering.size(); ++vertex) {
    numbering[vertex] = is_dirichlet[vertex] ? next_dirichlet++ : next_free++;
  }
  return numbering;
}

// Calls visit(slot, row, column) for the slots of free rows that are on the diagonal or can be other than 0.
template <class Visit>
void ForEachUsedSlot(const VertexPairs& pairs, const AssemblyPlan::Builder& matrix,
                     const std::vector<bool>& is_dirichlet, const Visit& visit) {
  for (int32_t row = 0; row < static_cast<int32_t>(is_dirichlet.size()); ++row) {
    if (is_dirichlet[row]) continue;
    for (int32_t slot = pairs.first(row); slot < pairs.first(row + 1); ++slot) {
      if (matrix.used(slot) || pairs.column(slot) == row) visit(slot, row, pairs.column(slot));
    }
  }
}

// The hierarchy is planned for a typical diffusion. Its samples are the same for every seed and rule, so that a
// sample's bits depend on neither. Their geometric mean keeps a jump that they all share, and blurs one that moves.
absl::StatusOr<std::unique_ptr<LaneSolver>> PlanMultigrid(const SparsePattern& pattern,
                                                          const AssemblyPlan::Builder& matrix,
                                                          std::span<const int32_t> entry_of_slot,
                                                          const Formulas& formulas) {
  constexpr int64_t kTypicalSamples = 16;
  const SampleSetPtr samples =
      MonteCarloRule(*formulas.inputs, kTypicalSamples, {.seed = 1, .stream = Stream::kEvaluation});
  ASSIGN_OR_RETURN(std::vector<double> typical,
                   matrix.Typical(*samples, formulas.inputs->variable_count(), *formulas.interrupt));
  // Entries are in the order of their slots.
  for (size_t slot = 0; slot < typical.size(); ++slot) {
    if (entry_of_slot[slot] >= 0) typical[entry_of_slot[slot]] = typical[slot];
  }
  typical.resize(pattern.entries.size());
  return MultigridSolver::Plan(pattern, typical, *formulas.interrupt);
}

// The iterative solver may find out only while solving that a matrix is singular.
absl::Status Explained(const absl::Status& solved) {
  return absl::IsFailedPrecondition(solved) ? absl::FailedPreconditionError(kSingularMatrix) : solved;
}

}  // namespace

absl::StatusOr<StateEquation> StateEquation::Create(const WeakForm& form) {
  const std::vector<bool>& is_dirichlet = form.boundary.is_dirichlet;
  const VertexPairs pairs(form.cells->mesh());
  ASSIGN_OR_RETURN(AssemblyPlan::Builder matrix, IntegrateMatrix(form, pairs));
  ASSIGN_OR_RETURN(AssemblyPlan::Builder load, IntegrateLoad(form));

  StateEquation equation;
  equation.free_count_ = static_cast<int32_t>(std::count(is_dirichlet.begin(), is_dirichlet.end(), false));
  std::vector<int32_t>& numbering = equation.numbering_;
  numbering = NumberVertices(is_dirichlet, equation.free_count_);

  SparsePattern pattern{.size = equation.free_count_, .symmetric = form.formulas.velocity.empty()};
  std::vector<int32_t> entry_of_slot(pairs.size(), -1);
  int32_t entries = 0;
  ForEachUsedSlot(pairs, matrix, is_dirichlet, [&](int32_t slot, int32_t row, int32_t column) {
    if (is_dirichlet[column]) return;
    entry_of_slot[slot] = entries++;
    pattern.entries.push_back({numbering[row], numbering[column]});
  });
  equation.iterative_ = pattern.size > 0 && equation.size() >= form.formulas.iterative_from;
  ASSIGN_OR_RETURN(equation.solver_, equation.iterative_ ? PlanMultigrid(pattern, matrix, entry_of_slot, form.formulas)
                                                         : LaneSolver::Analyze(pattern, *form.formulas.interrupt));
  for (int32_t& entry : numbering) {
    if (entry < equation.free_count_) entry = equation.solver_->positions()[entry];
  }

  ForEachUsedSlot(pairs, matrix, is_dirichlet, [&](int32_t slot, int32_t row, int32_t column) {
    if (!is_dirichlet[column] || !load.used(column)) return;
    entry_of_slot[slot] = entries++;
    equation.coupled_rows_.push_back(numbering[row]);
    equation.coupled_columns_.push_back(numbering[column]);
  });
  equation.matrix_ = std::move(matrix).Build(entry_of_slot, entries);
  equation.load_ = std::move(load).Build(numbering, equation.size());
  return equation;
}

int64_t StateEquation::block_bytes() const {
  return (matrix_.random() ? solver_->factor_bytes() : 0) + (random_load() ? size() * sizeof(double) * LaneCount() : 0);
}

absl::Status StateEquation::PrepareShared(const Interrupt& interrupt) {
  const LaneArray no_variables;
  LaneArray entries;
  LaneArray scratch;
  LaneFaults faults;
  if (!matrix_.random()) {
    matrix_.Assemble(no_variables, entries, scratch, faults);
    shared_.factors = solver_->NewFactors();
    RETURN_IF_ERROR(shared_.factors->Factorize(entries.data(), interrupt));
    if (shared_.factors->singular(0)) return absl::FailedPreconditionError(kSingularMatrix);
  }
  if (!random_load()) AssembleLoad(no_variables, entries, shared_.load, scratch, faults);
  return absl::OkStatus();
}

absl::Status StateEquation::Prepare(const LaneArray& variables, const Interrupt& interrupt, Block& block,
                                    LaneArray& entries, LaneArray& scratch, LaneFaults& faults) const {
  if (matrix_.random() || (random_load() && !coupled_rows_.empty())) {
    matrix_.Assemble(variables, entries, scratch, faults);
  }
  if (random_load()) AssembleLoad(variables, entries, block.load, scratch, faults);
  if (!matrix_.random()) return absl::OkStatus();
  if (!block.factors) block.factors = solver_->NewFactors();
  const int lanes = LaneCount();
  for (int lane = 0; lane < lanes; ++lane) {
    // Spares the solver its slow ways with a matrix that nobody will use.
    if (!faults[lane].empty()) LaneOf(entries, lane).setConstant(std::numeric_limits<double>::quiet_NaN());
  }
  RETURN_IF_ERROR(block.factors->Factorize(entries.data(), interrupt));
  for (int lane = 0; lane < lanes; ++lane) {
    if (block.factors->singular(lane) && faults[lane].empty()) faults[lane] = kSingularMatrix;
  }
  return absl::OkStatus();
}

// The known Dirichlet values move to the right-hand side.
void StateEquation::AssembleLoad(const LaneArray& variables, const LaneArray& entries, LaneArray& load,
                                 LaneArray& scratch, LaneFaults& faults) const {
  load_.Assemble(variables, load, scratch, faults);
  if (coupled_rows_.empty()) return;
  const int64_t first_coupling = entries.entries() - coupled_rows_.size();
  SubtractCouplings(coupled_rows_, coupled_columns_, entries.data() + first_coupling * LaneCount(), load.data());
}

absl::Status StateEquation::SolveState(const Block& block, const LaneArray& control_load, const SolveOptions& options,
                                       LaneArray& state) const {
  if (load_.is_zero()) return SolveChange(block, control_load, options, state);
  const double* load = (random_load() ? block : shared_).load.data();
  const int64_t lanes = LaneCount();
  state.Resize(size());
  AddEntries(free_count_, load, control_load.data(), state.data());
  std::copy(load + free_count_ * lanes, load + size() * lanes, state.data() + free_count_ * lanes);
  return Explained(FactorsOf(block).Solve(state.data(), options));
}

absl::Status StateEquation::SolveChange(const Block& block, const LaneArray& control_load, const SolveOptions& options,
                                        LaneArray& change) const {
  const int64_t lanes = LaneCount();
  change.Resize(size());
  std::copy_n(control_load.data(), free_count_ * lanes, change.data());
  std::fill(change.data() + free_count_ * lanes, change.data() + size() * lanes, 0.0);
  return Explained(FactorsOf(block).Solve(change.data(), options));
}

absl::Status StateEquation::SolveAdjoint(const Block& block, const SolveOptions& options, LaneArray& adjoint) const {
  return Explained(FactorsOf(block).SolveTransposed(adjoint.data(), options));
}

}  // namespace leeway
