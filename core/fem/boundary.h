// Which boundary condition holds where.
#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "core/fem/formulas.h"
#include "core/fem/mesh_quadrature.h"

namespace leeway {

struct BoundaryPart {
  const BoundaryCondition* condition;
  // The vertices that a Dirichlet condition fixes, or the facets that any other is integrated over.
  std::shared_ptr<const MeshQuadrature> quadrature;
};

struct BoundaryLayout {
  // Without the conditions that later ones cover wholly.
  std::vector<BoundaryPart> parts;
  // The places in the list of those whose every facet a later one names, rising.
  std::vector<int> covered;
  // For each vertex.
  std::vector<bool> is_dirichlet;
};

// On a facet that is named twice, and on a vertex where two Dirichlet parts meet, the later entry wins.
BoundaryLayout LayOutBoundary(const Mesh& mesh, const std::vector<BoundaryCondition>& conditions);

}  // namespace leeway
