// A control's values as a function on a mesh.
#pragma once

#include <optional>
#include <vector>

#include "absl/status/statusor.h"
#include "base/interrupt.h"
#include "core/fem/control_space.h"
#include "core/fem/formulas.h"
#include "core/fem/mesh_quadrature.h"
#include "core/mesh/refine.h"

namespace leeway {

// The mesh and the formulas must outlive it.
class ControlBasis {
 public:
  // Fails with a KeyError, for instance where min is above max.
  static absl::StatusOr<ControlBasis> Create(const Mesh& mesh, const Formulas& formulas);

  const ControlSpace& space() const { return *space_; }
  const Mesh& mesh() const { return *mesh_; }

  // The vertices or the centroids; null for actuators.
  const MeshQuadrature* sites() const { return sites_ ? &*sites_ : nullptr; }

  // The control with the values of a formula that is not random. A value that is not finite is a KeyError.
  absl::StatusOr<Vector> Interpolate(const Formula& formula) const;

  // From a control to its values at the sites of MeshQuadrature::OnCells().
  SparseMap ToSites(const MeshQuadrature& cells) const;

  // The mean of a control over each cell.
  std::vector<double> CellMeans(const Vector& control) const;

  // From a control to the same function on the refined mesh.
  ControlSpace::LinearMap Transfer(const Refinement& refinement) const;

 private:
  ControlBasis(const Mesh& mesh, const Formulas& formulas) : mesh_(&mesh), formulas_(&formulas) {}

  v1::ControlSpace kind() const { return formulas_->control.space; }
  Eigen::Index size() const { return sites_ ? sites_->size() : formulas_->control.actuators.size(); }
  Vector Values(const Formula& formula) const;
  std::string Where(Eigen::Index index) const;
  absl::Status DefineActuators(const Interrupt& interrupt, ControlSpace::Definition& definition);
  absl::Status DefineBounds(ControlSpace::Definition& definition) const;

  const Mesh* mesh_;
  const Formulas* formulas_;
  std::optional<MeshQuadrature> sites_;
  // Actuators only: ToSites().
  SparseMap shapes_;
  std::optional<ControlSpace> space_;
};

}  // namespace leeway
