// The integrals of the state equation on linear elements, in any dimension.
#pragma once

#include <cstdint>
#include <memory>

#include "absl/status/statusor.h"
#include "core/fem/assembly_plan.h"
#include "core/fem/boundary.h"
#include "core/fem/vertex_pairs.h"

namespace leeway {

struct WeakForm {
  const Formulas& formulas;
  std::shared_ptr<const MeshQuadrature> cells;
  const BoundaryLayout& boundary;
};

// Diffusion, advection, reaction and Robin terms. The row is the test function's vertex.
absl::StatusOr<AssemblyPlan::Builder> IntegrateMatrix(const WeakForm& form, const VertexPairs& pairs);

// One slot per vertex: the source and the inflow at a free vertex, and the state itself at a Dirichlet one.
absl::StatusOr<AssemblyPlan::Builder> IntegrateLoad(const WeakForm& form);

}  // namespace leeway
