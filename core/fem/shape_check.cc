#include "core/fem/shape_check.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <tuple>

#include "absl/strings/str_format.h"
#include "core/expr/compiled_expression.h"
#include "core/expr/jumps.h"
#include "core/fem/coefficient.h"
#include "core/fem/mesh_quadrature.h"
#include "core/mesh/geometry.h"
#include "core/random/philox.h"

namespace leeway {
namespace {

// Bounds the cost for thousands of actuators.
constexpr int kMostShapesChecked = 64;

struct WeightedSites {
  // The share of the domain in which the shape is 1.
  double ShareOf(const Expression& shape) const {
    const std::vector<double> inside = Tabulate(shape, sites);
    return Eigen::VectorXd::Map(inside.data(), weights.size()).dot(weights) / weights.sum();
  }

  Sites sites;
  Eigen::VectorXd weights;
};

WeightedSites SitesOf(const MeshQuadrature& rule) {
  const std::vector<double> weights = rule.weights();
  return {{.points = rule.positions()}, Eigen::VectorXd::Map(weights.data(), rule.size())};
}

// Evenly by measure, and at other places within each cell. Sorted uniform numbers cut 1 into barycentric coordinates.
WeightedSites ScatteredSites(const Mesh& mesh, int count) {
  // The powers of the inverse of the root of t^4 = t + 1, whose multiples fill the cube evenly.
  constexpr std::array kStrides = {0.8191725133961645, 0.6710436067037893, 0.5497004779019703};
  WeightedSites scattered{{.points = Eigen::Matrix3Xd::Zero(3, count)}, Eigen::VectorXd::Ones(count)};
  const double spacing = Measure(mesh) / count;
  std::array<double, 3> uniform{};
  double passed = CellMeasure(mesh, 0);
  for (int32_t point = 0, cell = 0; point < count; ++point) {
    // At equal steps, the points would fall in the same few columns of a grid.
    const double place = (point + UniformAt({.seed = 1, .stream = Stream::kEvaluation}, point)) * spacing;
    while (passed < place && cell + 1 < mesh.cell_count()) passed += CellMeasure(mesh, ++cell);
    std::array<double, 5> cuts = {0, 1, 1, 1, 1};
    for (int axis = 0; axis < mesh.dimension; ++axis) {
      uniform[axis] += kStrides[axis] - (uniform[axis] + kStrides[axis] >= 1 ? 1 : 0);
      cuts[axis + 1] = uniform[axis];
    }
    for (const int first : {1, 2, 1})
      std::tie(cuts[first], cuts[first + 1]) = std::minmax({cuts[first], cuts[first + 1]});
    for (int corner = 0; corner <= mesh.dimension; ++corner) {
      scattered.sites.points.col(point) +=
          (cuts[corner + 1] - cuts[corner]) * mesh.vertices.col(mesh.cell(cell)[corner]);
    }
  }
  return scattered;
}

class ShapeCheck {
 public:
  ShapeCheck(const Mesh& mesh, const Formulas& formulas, const SampleSet& probes, bool thorough)
      : mesh_(mesh),
        formulas_(formulas),
        probes_(probes),
        points_(thorough ? 1 << 18 : 1 << 13),
        allowed_(thorough ? 0.1 : 0.5) {}

  // "" if all is well.
  std::string Doubt(const Formula& formula) {
    const bool at_centroids = &formula == &formulas_.diffusion;
    bool some_unseen = false;
    for (const Expression& shape : ShapesIn(formula.expression)) {
      if (++checked_ > kMostShapesChecked || formulas_.interrupt->requested()) break;
      std::optional<WeightedSites>& own = at_centroids ? centroids_ : cells_;
      if (!own) own = SitesOf(at_centroids ? MeshQuadrature::AtCentroids(mesh_) : MeshQuadrature::OnCells(mesh_));
      if (!scattered_) scattered_ = ScatteredSites(mesh_, points_);
      const double seen = own->ShareOf(shape), actual = scattered_->ShareOf(shape);
      const double smaller = std::min(actual, 1 - actual);
      // Independent points would be this far off once in 15,000 times.
      const double noise = 4 * std::sqrt((smaller + 1.0 / points_) / points_);
      if (std::abs(seen - actual) > std::max(allowed_ * smaller, noise)) {
        return absl::StrFormat(
            "has a condition that holds in %.3g%% of the domain, but in %.3g%% as the mesh sees it; refine the mesh, "
            "or make its cells follow the edge",
            100 * actual, 100 * seen);
      }
      some_unseen |= seen == 0;
    }
    if (!some_unseen || !HasNoEffect(formula)) return "";
    return "is 0 at every quadrature point; its condition must cover some cells, not a point or a side";
  }

 private:
  bool HasNoEffect(const Formula& formula) const {
    const bool is_factor =
        &formula == &formulas_.gain || &formula == &formulas_.source || &formula == &formulas_.weight;
    return is_factor && (ProbeFormula(formula, MeshQuadrature::OnCells(mesh_), formulas_, probes_).array() == 0).all();
  }

  const Mesh& mesh_;
  const Formulas& formulas_;
  const SampleSet& probes_;
  const int points_;
  const double allowed_;
  int checked_ = 0;
  std::optional<WeightedSites> centroids_;
  std::optional<WeightedSites> cells_;
  std::optional<WeightedSites> scattered_;
};

}  // namespace

void WarnOfUnresolvedShapes(const Mesh& mesh, const Formulas& formulas, const SampleSet& probes, bool thorough,
                            std::vector<std::string>& warnings) {
  ShapeCheck check(mesh, formulas, probes, thorough);
  for (const Formula* formula : formulas.OnCells()) {
    if (const std::string doubt = check.Doubt(*formula); !doubt.empty()) warnings.push_back(formula->key + " " + doubt);
  }
  int doubted = 0;
  for (const Formula& actuator : formulas.control.actuators) {
    const std::string doubt = check.Doubt(actuator);
    if (!doubt.empty() && doubted++ == 0) warnings.push_back(actuator.key + " " + doubt);
  }
  if (doubted > 1) absl::StrAppendFormat(&warnings.back(), " (%d actuators are like that)", doubted);
}

}  // namespace leeway
