// Shapes in expressions that the mesh is too coarse for. Refining it once, as `verify` does, need not reveal them.
#pragma once

#include <string>
#include <vector>

#include "core/fem/formulas.h"

namespace leeway {

// Compares the measure that each shape has at the mesh's quadrature points with that at many scattered points. There is
// a warning if they differ by half, or by a tenth if `thorough`, of the shape or of what is outside it.
void WarnOfUnresolvedShapes(const Mesh& mesh, const Formulas& formulas, bool thorough,
                            std::vector<std::string>& warnings);

}  // namespace leeway
