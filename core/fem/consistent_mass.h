// The inner product of nodal controls with the full mass matrix.
#pragma once

#include "absl/status/status.h"
#include "core/fem/control_space.h"
#include "core/fem/formulas.h"
#include "core/mesh/mesh.h"

namespace leeway {

// Sets the definition's `mass` and `inverse_mass`. The inverse is exact to rounding. It comes from a factorisation on a
// mesh where the state equation is factorised, and otherwise from a polynomial in the matrix.
absl::Status DefineConsistentMass(const Mesh& mesh, const Formulas& formulas, ControlSpace::Definition& definition);

}  // namespace leeway
