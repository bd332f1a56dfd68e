#include "core/fem/control_basis.h"

#include <cmath>
#include <limits>

#include "absl/strings/str_format.h"
#include "base/status.h"
#include "core/fem/coefficient.h"
#include "core/fem/consistent_mass.h"
#include "core/linalg/large_dense.h"

namespace leeway {
namespace {

constexpr double kNoBound = std::numeric_limits<double>::infinity();
// The table of all actuators' values at all sites is indexed by 32 bits, and takes 12 bytes an entry.
constexpr size_t kMaxShapeValues = size_t{1} << 27;

Vector ToVector(const std::vector<double>& values) { return Eigen::Map<const Vector>(values.data(), values.size()); }

}  // namespace

absl::StatusOr<ControlBasis> ControlBasis::Create(const Mesh& mesh, const Formulas& formulas) {
  const Interrupt& interrupt = *formulas.interrupt;
  ControlBasis basis(mesh, formulas);
  ControlSpace::Definition definition{.kind = basis.kind(), .l2 = formulas.control.l2, .l1 = formulas.control.l1};
  if (basis.kind() == v1::CONTROL_SPACE_ACTUATORS) {
    RETURN_IF_ERROR(basis.DefineActuators(interrupt, definition));
  } else if (basis.kind() == v1::CONTROL_SPACE_CELLWISE) {
    basis.sites_ = MeshQuadrature::AtCentroids(mesh);
    definition.measures = ToVector(basis.sites_->weights());
  } else {
    basis.sites_ = MeshQuadrature::AtVertices(mesh);
    definition.measures = ToVector(VertexWeights(mesh));
    if (formulas.control.consistent_mass) RETURN_IF_ERROR(DefineConsistentMass(mesh, formulas, definition));
  }
  RETURN_IF_ERROR(basis.DefineBounds(definition));
  basis.space_.emplace(std::move(definition));
  return basis;
}

absl::Status ControlBasis::DefineActuators(const Interrupt& interrupt, ControlSpace::Definition& definition) {
  const MeshQuadrature cells = MeshQuadrature::OnCells(*mesh_);
  const Sites sites = cells.MakeSites(*formulas_);
  SparseMap by_actuator(cells.size());
  size_t stored = 0;
  definition.measures = Vector::Zero(size());
  for (Eigen::Index i = 0; i < size(); ++i) {
    RETURN_IF_ERROR(interrupt.Check());
    const Formula& shape = formulas_->control.actuators[i];
    const std::vector<double> values = Tabulate(shape.expression, sites);
    for (int32_t site = 0; site < cells.size(); ++site) {
      if (!std::isfinite(values[site] * values[site])) {
        return KeyError(shape.key, absl::StrFormat("is %g at the point %s; it and its square must be finite",
                                                   values[site], cells.DescribePosition(site)));
      }
      if (values[site] == 0) continue;
      by_actuator.Append(site, values[site]);
      definition.measures[i] += cells.weight(site) * std::abs(values[site]);
      ++stored;
    }
    by_actuator.EndRow();
    if (definition.measures[i] == 0) {
      return KeyError(shape.key, "is 0 at every quadrature point, so it cannot act; widen it, or refine the mesh");
    }
    if (stored > kMaxShapeValues) {
      return KeyError("control.actuators", "cover too many cells between them; use fewer, or a cellwise control");
    }
  }
  shapes_ = by_actuator.Transposed();
  definition.gram = Eigen::MatrixXd::Zero(size(), size());
  by_actuator.Times(shapes_.WithRowsScaled(cells.weights())).ForEach([&](int32_t i, int32_t j, double value) {
    definition.gram(i, j) = value;
  });
  ASSIGN_OR_RETURN(Eigenpairs pairs, SymmetricEigenpairs(definition.gram, interrupt));
  definition.gram_eigenvalues = std::move(pairs.values);
  return absl::OkStatus();
}

absl::Status ControlBasis::DefineBounds(ControlSpace::Definition& definition) const {
  const ControlFormulas& control = formulas_->control;
  definition.lower = control.min ? Values(*control.min) : Vector::Constant(size(), -kNoBound);
  definition.upper = control.max ? Values(*control.max) : Vector::Constant(size(), kNoBound);
  for (Eigen::Index i = 0; i < size(); ++i) {
    const double lower = definition.lower[i];
    const double upper = definition.upper[i];
    if (!(lower < kNoBound)) return KeyError("control.min", absl::StrFormat("is %g%s; give a number", lower, Where(i)));
    if (!(upper > -kNoBound)) {
      return KeyError("control.max", absl::StrFormat("is %g%s; give a number", upper, Where(i)));
    }
    if (lower > upper) {
      return KeyError("control.min", absl::StrFormat("is %g%s, above control.max, which is %g; lower it, or swap them",
                                                     lower, Where(i), upper));
    }
  }
  return absl::OkStatus();
}

Vector ControlBasis::Values(const Formula& formula) const {
  if (const std::optional<double> constant = formula.expression.constant()) return Vector::Constant(size(), *constant);
  if (sites_) return ToVector(TabulateFormula(formula, *sites_, *formulas_));
  return Vector::Constant(size(), Tabulate(formula.expression, Sites{.points = Eigen::Matrix3Xd::Zero(3, 1)}).front());
}

std::string ControlBasis::Where(Eigen::Index index) const {
  return sites_ ? " at the point " + sites_->DescribePosition(index) : "";
}

absl::StatusOr<Vector> ControlBasis::Interpolate(const Formula& formula) const {
  Vector values = Values(formula);
  for (Eigen::Index i = 0; i < size(); ++i) {
    if (!std::isfinite(values[i])) {
      return KeyError(formula.key, absl::StrFormat("is %g%s; it must be finite", values[i], Where(i)));
    }
  }
  return values;
}

SparseMap ControlBasis::ToSites(const MeshQuadrature& cells) const {
  if (kind() == v1::CONTROL_SPACE_ACTUATORS) return shapes_;
  if (kind() == v1::CONTROL_SPACE_NODAL) return cells.Interpolation();
  SparseMap map(cells.elements());
  for (int32_t site = 0; site < cells.size(); ++site) {
    map.Append(site / cells.points(), 1);
    map.EndRow();
  }
  return map;
}

std::vector<double> ControlBasis::CellMeans(const Vector& control) const {
  if (kind() == v1::CONTROL_SPACE_CELLWISE) return {control.begin(), control.end()};
  const int corners = mesh_->dimension + 1;
  std::vector<double> means(mesh_->cell_count());
  if (kind() == v1::CONTROL_SPACE_ACTUATORS) {
    shapes_.ForEach(
        [&](int32_t site, int32_t i, double value) { means[site / corners] += value * control[i] / corners; });
    return means;
  }
  for (size_t k = 0; k < mesh_->cells.size(); ++k) means[k / corners] += control[mesh_->cells[k]] / corners;
  return means;
}

ControlSpace::LinearMap ControlBasis::Transfer(const Refinement& refinement) const {
  if (kind() == v1::CONTROL_SPACE_ACTUATORS) return [](const Vector& control) { return control; };
  if (kind() == v1::CONTROL_SPACE_CELLWISE) {
    return [parents = refinement.parent_cells](const Vector& control) -> Vector { return control(parents); };
  }
  return [parents = refinement.parent_vertices](const Vector& control) {
    Vector finer(parents.size());
    for (size_t i = 0; i < parents.size(); ++i) finer[i] = (control[parents[i][0]] + control[parents[i][1]]) / 2;
    return finer;
  };
}

}  // namespace leeway
