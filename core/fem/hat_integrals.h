// Matrices of integrals against the hat functions, built row by row with no table of the sites' values.
#pragma once

#include <cstdint>
#include <span>

#include "core/fem/mesh_quadrature.h"
#include "core/fem/sparse_map.h"

namespace leeway {

// `cells` is MeshQuadrature::OnCells(), and `weights` stand in for its own. The hat function of vertex v is row
// row_of[v], and only the first `rows` are made. An empty numbering is the mesh's own.

// The mass matrix: column column_of[w] is for the hat function of vertex w.
SparseMap IntegrateHatPairs(const MeshQuadrature& cells, std::span<const double> weights,
                            std::span<const int32_t> row_of, int32_t rows, std::span<const int32_t> column_of);

// Column j is for the function whose values at the sites are column j of `functions`.
SparseMap IntegrateHatsWith(const MeshQuadrature& cells, std::span<const double> weights,
                            std::span<const int32_t> row_of, int32_t rows, const SparseMap& functions);

}  // namespace leeway
