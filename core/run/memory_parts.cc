#include "core/run/memory_parts.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/fem/solver_choice.h"

namespace leeway {
namespace {

// A term of a sparse map, and the same while the map is being made.
constexpr double kKeptTermBytes = 12;
constexpr double kPassingTermBytes = 18;

bool HasAdvection(const v1::Problem& problem) { return !problem.pde().velocity().empty(); }

// Diffusion on a grid couples a vertex along the axes alone.
bool CouplesAlongAxes(const v1::Problem& problem) {
  return (problem.mesh().has_rectangle() || problem.mesh().has_box()) && !HasAdvection(problem) &&
         !problem.pde().has_reaction() && !problem.method().psg().has_refine();
}

// Whether an expression takes a value of its own at each site for each sample.
bool VariesBySampleAndSite(const v1::Problem& problem, const std::string& expression) {
  const auto is_field = [&](const std::string& name) {
    const auto input = problem.random().find(name);
    return input != problem.random().end() && input->second.has_field();
  };
  const auto is_place = [&](const std::string& name) {
    return name == "x" || name == "y" || name == "z" || name == "region" || is_field(name);
  };
  return NamesRandomInput(problem, expression) && std::ranges::any_of(NamesIn(expression), is_place);
}

}  // namespace

double MatrixEntries(const v1::Problem& problem, const MeshSize& size) {
  const double pairs = CouplesAlongAxes(problem) ? size.dimension : size.dimension == 2 ? 3 : 7;
  return (1 + pairs * (HasAdvection(problem) ? 2 : 1)) * size.vertices;
}

PlanSizes PlanSizesOf(const v1::Problem& problem, const MeshSize& size) {
  const v1::Pde& pde = problem.pde();
  const double corners = size.dimension + 1;
  const double sites = corners * size.cells;
  const double pairs = HasAdvection(problem) ? corners * corners : corners * (corners + 1) / 2;
  // The mesh and its copies in quadratures and in the solution, then three maps with the pattern of a mass matrix.
  PlanSizes sizes{.kept_bytes = 30 * sites + 3 * kKeptTermBytes * (size.dimension == 2 ? 8 : 16) * size.vertices,
                  // Positions and values at every site, and the probes for a warning or for a singular problem.
                  .passing_bytes = (pde.has_reaction() && !pde.boundary().empty() ? 240 : 120) * sites};
  double most_terms = 0;
  const auto add = [&](double count, double terms_per_site) {
    sizes.kept_bytes += count * (40 + kKeptTermBytes * terms_per_site);
    most_terms += count * terms_per_site;
    sizes.work_entries = std::max(sizes.work_entries, count);
  };
  if (VariesBySampleAndSite(problem, pde.diffusion())) add(size.cells, pairs);
  if (VariesBySampleAndSite(problem, pde.reaction())) add(sites, pairs);
  for (const std::string& component : pde.velocity()) {
    if (VariesBySampleAndSite(problem, component)) add(sites, pairs);
  }
  if (VariesBySampleAndSite(problem, pde.source())) add(sites, corners);
  if (NamesRandomInput(problem, pde.gain())) {
    add(sites, 4 * corners);
    sizes.block_entries += sites;
  }
  if (NamesRandomInput(problem, problem.objective().target()) ||
      NamesRandomInput(problem, problem.objective().weight())) {
    add(2 * sites, corners);
    sizes.block_entries += 2 * sites;
  }
  sizes.passing_bytes += kPassingTermBytes * most_terms;
  sizes.block_entries += size.vertices;
  return sizes;
}

// The fill of nested dissection, with constants a fifth above the largest seen on grids and on Gmsh meshes.
SolverSizes DirectSizes(const v1::Problem& problem, const MeshSize& size) {
  const double n = std::max<double>(size.vertices, 2);
  const double fill = size.dimension == 2 ? 2.6 * n * std::log2(n) : 9 * std::pow(n, 4.0 / 3);
  const double entries = fill * (HasAdvection(problem) ? 2 : 1);
  // A consistent mass matrix is factorised too.
  const bool mass = problem.control().mass() == v1::Control::MASS_CONSISTENT;
  return {.plan_bytes = (12 + (mass ? 80 : 0)) * fill + 30 * MatrixEntries(problem, size),
          .factor_entries = entries,
          .work_entries = 16 * n,
          .largest_stored_bytes = std::numeric_limits<double>::infinity()};
}

// The constants are a little above those seen on grids, and cover those seen on Gmsh meshes.
SolverSizes MultigridSizes(const v1::Problem& problem, const MeshSize& size) {
  const double n = size.vertices;
  const double matrix = MatrixEntries(problem, size);
  SolverSizes sizes{.plan_bytes = 200 * n + 65 * matrix, .largest_stored_bytes = 1.3 * kLargestStoredIterativeBlock};
  sizes.factor_entries = CouplesAlongAxes(problem) ? 3 * matrix : 2.3 * matrix + 2.5 * n;
  sizes.work_entries = CouplesAlongAxes(problem) ? 4 * n : std::max(7.5 * n, 2 * n + 1.5 * matrix);
  return sizes;
}

}  // namespace leeway
