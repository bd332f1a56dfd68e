// Shapes in expressions that the mesh is too coarse for. Refining it once, as `verify` does, need not reveal them.
#pragma once

#include <string>
#include <vector>

#include "core/fem/formulas.h"
#include "core/random/sample_set.h"

namespace leeway {

// Compares the measure that each shape has at the mesh's quadrature points with that at many scattered points. There is
// a warning if they differ by half, or by a tenth if `thorough`, of the shape or of what is outside it. There is
// one too for a gain, a source or a weight that an empty shape makes 0 for all `probes`.
void WarnOfUnresolvedShapes(const Mesh& mesh, const Formulas& formulas, const SampleSet& probes, bool thorough,
                            std::vector<std::string>& warnings);

}  // namespace leeway
