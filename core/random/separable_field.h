// Fields on a box whose eigenfunctions are products of waves along the axes. Of terms with equal eigenvalues, the one
// with fewer waves along z comes first, and then the one with fewer along y.
#pragma once

#include "core/mesh/geometry.h"
#include "core/random/field.h"

namespace leeway {

// variance exp(-sum_d |x_d - x'_d| / length). Ghanem and Spanos, "Stochastic finite elements", section 2.3.3.
FieldExpansionPtr ExponentialField(const FieldOptions& options, const Bounds3& box, int dimension);

// 2 cos(j pi y) cos(k pi x) with eigenvalue variance / 4 exp(-pi (j^2 + k^2) length^2), for j, k >= 1, on the box
// scaled to the unit square.
FieldExpansionPtr CosineField(const FieldOptions& options, const Bounds3& box);

}  // namespace leeway
