#include "core/run/memory.h"

#include <algorithm>
#include <cmath>

#include "base/status.h"
#include "core/fem/solver_choice.h"
#include "core/lanes/lanes.h"
#include "core/methods/mesh_schedule.h"
#include "core/methods/tables.h"
#include "core/reduced/options.h"
#include "core/run/memory_parts.h"

namespace leeway {
namespace {

constexpr double kBaseBytes = 4e6;
constexpr double kMostEstimatedBytes = 0x1p62;
// The vectors of a method, such as the pairs of L-BFGS, and of the sums in flight.
constexpr double kControlVectors = 80;
// Of a thread, in lanes: the state, the adjoint, and the loads.
constexpr double kStateVectors = 4;
// A table, its message and that message's bytes.
constexpr double kCopiesInCheckpoint = 3;
constexpr double kRiskBytesPerSample = 100;

double FieldTerms(const v1::Problem& problem) {
  double terms = 0;
  for (const auto& [name, input] : problem.random()) terms += std::max(input.field().terms(), 0);
  return terms;
}

// The sites per cell at which the modes of fields are tabulated.
double FieldSites(const v1::Problem& problem, double points) {
  const v1::Pde& pde = problem.pde();
  std::vector<std::string> on_cells = {pde.reaction(), pde.source(), pde.gain(), problem.objective().target(),
                                       problem.objective().weight()};
  on_cells.insert(on_cells.end(), pde.velocity().begin(), pde.velocity().end());
  const auto names_a_field = [&](const std::string& text) {
    return std::ranges::any_of(problem.random(), [&](const auto& input) {
      return input.second.has_field() && text.find(input.first) != std::string::npos;
    });
  };
  return 1 + points * std::ranges::count_if(on_cells, names_a_field);
}

// At least the size of the problem's rule; 0 if it has none.
double RuleSize(const v1::Problem& problem) {
  const v1::Sampling& sampling = problem.sampling();
  if (sampling.has_gauss()) {
    const auto scalars = std::ranges::count_if(problem.random(), [](const auto& in) { return !in.second.has_field(); });
    return std::pow(std::max(sampling.gauss().points(), 1), scalars + FieldTerms(problem));
  }
  const std::string& table = sampling.scenarios().content();
  return std::max({sampling.monte_carlo().samples(), sampling.sobol().samples(),
                   int64_t{std::ranges::count(table, '\n')}, int64_t{std::ranges::count(table, '\r')}});
}

double ControlValues(const v1::Problem& problem, const MeshSize& size) {
  const v1::Control& control = problem.control();
  if (!control.actuators().empty()) return control.actuators_size();
  return control.space() == v1::CONTROL_SPACE_CELLWISE ? size.cells : size.vertices;
}

// A table past its budget counts for nothing, since the method refuses it with a better remedy than the server has.
double TableBytes(const v1::Problem& problem, const MeshSize& size) {
  const double unknowns = ControlValues(problem, size);
  const v1::Method& method = problem.method();
  const double samples = RuleSize(problem);
  const auto if_allowed = [](bool used, double bytes) {
    return used && bytes > 0 && bytes <= kTableBudgetBytes ? bytes : 0;
  };
  const bool by_importance = method.psg().importance() != v1::IMPORTANCE_UNSPECIFIED;
  return kCopiesInCheckpoint * (if_allowed(method.has_saga(), SagaTableBytes(samples, unknowns)) +
                                if_allowed(true, WindowBytes(method.adaptive_sampling().window(), unknowns))) +
         if_allowed(by_importance, ImportanceBytes(samples)) +
         if_allowed(problem.objective().has_risk(), kRiskBytesPerSample * samples);
}

}  // namespace

MeshSize RefinedSize(const MeshSize& size) {
  return {size.dimension, size.vertices << size.dimension, size.cells << size.dimension};
}

double MemoryOnMesh(const v1::Problem& problem, const MeshSize& size, int threads) {
  const double points = size.dimension + 1;
  const double sites = points * size.cells;
  const double lane_entry = sizeof(double) * LaneCount();
  const double tables = sizeof(double) * (FieldTerms(problem) * FieldSites(problem, points) * size.cells +
                                          1.5 * problem.control().actuators_size() * sites);
  const PlanSizes plans = PlanSizesOf(problem, size);
  const SolverSizes solver = size.vertices >= IterativeFrom(problem, size.dimension) ? MultigridSizes(problem, size)
                                                                                     : DirectSizes(problem, size);
  const double block = lane_entry * (plans.block_entries + (HasRandomMatrix(problem) ? solver.factor_entries : 0));
  const double shared = HasRandomMatrix(problem) ? 0 : lane_entry * solver.factor_entries;
  const double workspace = lane_entry * (plans.work_entries + MatrixEntries(problem, size) + solver.work_entries +
                                         kStateVectors * size.vertices);
  // Each thread has a block, and two more stay for the next batch.
  const bool spares = lane_entry * solver.factor_entries <= solver.largest_stored_bytes;
  const double solving = (threads + (spares ? 2 : 0)) * block + threads * workspace + shared +
                         kControlVectors * sizeof(double) * ControlValues(problem, size);
  return kBaseBytes + tables + plans.kept_bytes + solver.plan_bytes + std::max(plans.passing_bytes, solving);
}

absl::StatusOr<int64_t> EstimateMemory(const v1::Problem& problem, int threads) {
  ASSIGN_OR_RETURN(MeshSize size, EstimateMeshSize(problem.mesh()));
  double bytes = MemoryOnMesh(problem, size, threads) + TableBytes(problem, size) + 4.0 * problem.ByteSizeLong();
  if (problem.has_reduced_basis()) bytes += ReducedBasisBytes(problem, size, GuessAffineTerms(problem), threads);
  if (const v1::PsgOptions& psg = problem.method().psg(); psg.has_refine()) {
    for (const int64_t most = MostRefinedCells(psg.refine(), size.cells); RefinedSize(size).cells <= most;) {
      size = RefinedSize(size);
      bytes += MemoryOnMesh(problem, size, threads);
    }
  }
  if (problem.verify()) {
    const double refined = MemoryOnMesh(problem, RefinedSize(size), threads);
    if (refined <= kMostBytesForMeshError) bytes += refined;
  }
  return static_cast<int64_t>(std::min(bytes, kMostEstimatedBytes));
}

}  // namespace leeway
