// The integrals of the state equation on linear elements, in any dimension.
#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "absl/status/statusor.h"
#include "core/fem/assembly_plan.h"
#include "core/fem/boundary.h"

namespace leeway {

// The pairs of vertices that share a cell, each vertex with itself too. Each pair is a slot of the matrix.
class VertexPairs {
 public:
  explicit VertexPairs(const Mesh& mesh);

  int32_t size() const { return static_cast<int32_t>(columns_.size()); }
  // The slots of a row run from first(row) to first(row + 1) - 1.
  int32_t first(int32_t row) const { return starts_[row]; }
  int32_t column(int32_t slot) const { return columns_[slot]; }
  int32_t Find(int32_t row, int32_t column) const;

 private:
  std::vector<int32_t> starts_;
  std::vector<int32_t> columns_;
};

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
