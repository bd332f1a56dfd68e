#include "core/fem/diagnostics.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/strip.h"
#include "base/names.h"
#include "base/status.h"
#include "core/fem/boundary.h"
#include "core/fem/coefficient.h"
#include "core/mesh/geometry.h"

namespace leeway {
namespace {

absl::Status CheckRange(const Formula& formula, const std::shared_ptr<const MeshQuadrature>& rule,
                        const Formulas& formulas, const SampleSet& probes, std::vector<std::string>& warnings) {
  const absl::StatusOr<Coefficient> coefficient = Coefficient::Create(formula, rule, formulas, /*may_collapse=*/true);
  if (absl::IsFailedPrecondition(coefficient.status())) {
    return KeyError(formula.key, absl::StripPrefix(coefficient.status().message(), formula.key + " "));
  }
  RETURN_IF_ERROR(coefficient.status());
  LaneArray variables;
  LaneArray values;
  for (int64_t first = 0; coefficient->random() && first < probes.size(); first += LaneCount()) {
    RETURN_IF_ERROR(formulas.interrupt->Check());
    LaneFaults faults;
    FillLanes(probes, first, formulas.inputs->variable_count(), variables);
    coefficient->Evaluate(variables, values, faults);
    const auto fault = std::ranges::find_if(faults, [](const std::string& text) { return !text.empty(); });
    if (fault == faults.end()) continue;
    warnings.push_back(*fault + " for some samples, so a job will fail");
    break;
  }
  return absl::OkStatus();
}

std::string CoveredAdvice(const std::vector<int>& covered) {
  std::vector<std::string> keys;
  keys.reserve(covered.size());
  for (const int index : covered) keys.push_back(absl::StrCat("pde.boundary[", index, "]"));
  return absl::StrCat("later entries cover all of ", ListNames(keys), ", and win; put the widest entry first");
}

}  // namespace

absl::Status CheckAnchored(const Mesh& mesh, const Formulas& formulas, const SampleSet& probes) {
  const std::vector<int32_t> piece_of = ConnectedPieces(mesh);
  std::vector<bool> anchored(*std::ranges::max_element(piece_of) + 1);
  const auto all_anchored = [&] { return std::find(anchored.begin(), anchored.end(), false) == anchored.end(); };
  const auto anchor_where_nonzero = [&](const Formula& formula, const MeshQuadrature& rule) {
    if (formula.is_zero() || all_anchored()) return;
    const Eigen::MatrixXd values = ProbeFormula(formula, rule, formulas, probes);
    for (int32_t site = 0; site < rule.size(); ++site) {
      if ((values.row(site).array() != 0).any()) anchored[piece_of[rule.element(site / rule.points())[0]]] = true;
    }
  };

  const BoundaryLayout boundary = LayOutBoundary(mesh, formulas.boundary);
  for (int32_t vertex = 0; vertex < mesh.vertex_count(); ++vertex) {
    if (boundary.is_dirichlet[vertex]) anchored[piece_of[vertex]] = true;
  }
  for (const BoundaryPart& part : boundary.parts) anchor_where_nonzero(part.condition->transfer, *part.quadrature);
  if (!all_anchored()) anchor_where_nonzero(formulas.reaction, MeshQuadrature::OnCells(mesh));
  if (all_anchored()) return absl::OkStatus();

  std::string where;
  if (anchored.size() > 1) {
    const auto loose = std::ranges::find_if(piece_of, [&](int32_t piece) { return !anchored[piece]; });
    where =
        absl::StrFormat(" on the piece of the mesh that holds the point %s (it has %d separate pieces)",
                        MeshQuadrature::AtVertices(mesh).DescribePosition(loose - piece_of.begin()), anchored.size());
  }
  const std::vector<int>& covered = boundary.covered;
  return KeyError("pde.boundary",
                  absl::StrFormat("the problem is singular: there is no Dirichlet or Robin part and no reaction%s, so "
                                  "any constant can be added to the state; add a dirichlet or robin entry, or "
                                  "pde.reaction%s",
                                  where, covered.empty() ? "" : ". Note that " + CoveredAdvice(covered)));
}

void WarnOfBoundary(const Mesh& mesh, const Formulas& formulas, std::vector<std::string>& warnings) {
  const std::vector<int> covered = LayOutBoundary(mesh, formulas.boundary).covered;
  if (!covered.empty()) warnings.push_back(CoveredAdvice(covered));
  const auto negative = std::ranges::find_if(formulas.boundary, [](const BoundaryCondition& part) {
    return part.transfer.expression.constant().value_or(0) < 0;
  });
  if (negative == formulas.boundary.end()) return;
  warnings.push_back(negative->transfer.key +
                     " is negative, which drives the state away from the ambient one; for a loss, make it positive");
}

absl::Status CheckRanges(const Mesh& mesh, const Formulas& formulas, const SampleSet& probes,
                         std::vector<std::string>& warnings) {
  const auto check = [&](const Formula& formula, const std::shared_ptr<const MeshQuadrature>& rule) {
    return CheckRange(formula, rule, formulas, probes, warnings);
  };
  const auto centroids = std::make_shared<const MeshQuadrature>(MeshQuadrature::AtCentroids(mesh));
  const auto cells = std::make_shared<const MeshQuadrature>(MeshQuadrature::OnCells(mesh));
  for (const Formula* formula : formulas.OnCells()) {
    RETURN_IF_ERROR(check(*formula, formula == &formulas.diffusion ? centroids : cells));
  }
  for (const BoundaryPart& part : LayOutBoundary(mesh, formulas.boundary).parts) {
    RETURN_IF_ERROR(check(part.condition->transfer, part.quadrature));
    RETURN_IF_ERROR(check(part.condition->value, part.quadrature));
  }
  return absl::OkStatus();
}

void WarnOfAdvection(const Mesh& mesh, const Formulas& formulas, const SampleSet& probes,
                     std::vector<std::string>& warnings) {
  if (formulas.velocity.empty()) return;
  const MeshQuadrature centroids = MeshQuadrature::AtCentroids(mesh);
  Eigen::MatrixXd squared_speed = Eigen::MatrixXd::Zero(centroids.size(), probes.size());
  for (const Formula& component : formulas.velocity) {
    squared_speed += ProbeFormula(component, centroids, formulas, probes).cwiseAbs2();
  }
  const Eigen::MatrixXd diffusion = ProbeFormula(formulas.diffusion, centroids, formulas, probes);
  double largest = 0;
  int32_t worst_cell = 0;
  for (int32_t cell = 0; cell < mesh.cell_count(); ++cell) {
    const double diameter = CellDiameter(mesh, cell);
    for (int64_t probe = 0; probe < probes.size(); ++probe) {
      const double peclet = std::sqrt(squared_speed(cell, probe)) * diameter / (2 * diffusion(cell, probe));
      if (std::isfinite(peclet) && peclet > largest) {
        largest = peclet;
        worst_cell = cell;
      }
    }
  }
  if (largest <= 1) return;
  warnings.push_back(absl::StrFormat(
      "the cell Peclet number reaches %.3g near the point %s; above 1 the state may oscillate, so refine the mesh "
      "(raise mesh.refine by %d) or raise pde.diffusion",
      largest, centroids.DescribePosition(worst_cell), static_cast<int>(std::ceil(std::log2(largest)))));
}

}  // namespace leeway
