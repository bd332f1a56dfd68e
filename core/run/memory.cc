#include "core/run/memory.h"

#include <algorithm>
#include <cmath>

#include "base/status.h"
#include "core/lanes/lanes.h"
#include "core/methods/mesh_schedule.h"
#include "core/methods/tables.h"

namespace leeway {
namespace {

constexpr double kBaseBytes = 4e6;
constexpr double kMostEstimatedBytes = 0x1p62;
// The vectors of a method, such as the pairs of L-BFGS, and of the sums in flight.
constexpr double kControlVectors = 80;
// A table, its message and that message's bytes.
constexpr double kCopiesInCheckpoint = 3;
constexpr double kRiskBytesPerSample = 100;

// The fill of nested dissection, with constants a fifth above the largest seen on grids and on Gmsh meshes.
double FactorEntries(const MeshSize& size) {
  const double n = std::max<double>(size.vertices, 2);
  return size.dimension == 2 ? 2.6 * n * std::log2(n) : 9 * std::pow(n, 4.0 / 3);
}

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

// A table past its budget counts for nothing, since the method refuses it with a better remedy than the server has.
double TableBytes(const v1::Problem& problem, const MeshSize& size) {
  const v1::Control& control = problem.control();
  const double unknowns = !control.actuators().empty()                    ? control.actuators_size()
                          : control.space() == v1::CONTROL_SPACE_CELLWISE ? size.cells
                                                                          : size.vertices;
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
  const bool advection = !problem.pde().velocity().empty();
  // Assembly plans have a term for each pair of corners at each point, and exist twice while they are sorted.
  const double plans = 100 + 30 * points * points * (advection ? size.dimension + 1 : 1) / (advection ? 1 : 2) +
                       (problem.pde().has_reaction() ? 20 * points * points : 0);
  const double tables = sizeof(double) * (FieldTerms(problem) * FieldSites(problem, points) * size.cells +
                                          1.5 * problem.control().actuators_size() * sites);
  const double factors = FactorEntries(size) * (advection ? 2 : 1) * lane_entry;
  const double workspace = factors / 2 + lane_entry * (2 * sites + 20.0 * size.vertices);
  // Each thread has a block, and two more stay for the next batch.
  return kBaseBytes + plans * sites + tables + (threads + 2) * factors + threads * workspace +
         kControlVectors * sizeof(double) * size.cells;
}

absl::StatusOr<int64_t> EstimateMemory(const v1::Problem& problem, int threads) {
  ASSIGN_OR_RETURN(MeshSize size, EstimateMeshSize(problem.mesh()));
  double bytes = MemoryOnMesh(problem, size, threads) + TableBytes(problem, size) + 4.0 * problem.ByteSizeLong();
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
