// Fields on any domain, by Nystrom's method on a rule whose size depends on the number of terms and not on the mesh.
// Betz, Papaioannou and Straub, "Numerical methods for the discretization of random fields by means of the
// Karhunen-Loeve expansion".
#pragma once

#include "core/random/covariance.h"
#include "core/random/field.h"

namespace leeway {

inline constexpr int kMaxNumericalTerms = 1000;

// Terms whose eigenvalues are lost in rounding have modes that are 0.
absl::StatusOr<FieldExpansionPtr> NumericalField(const GaussianMixture& correlation, const FieldOptions& options,
                                                 const Mesh& mesh, const Interrupt& interrupt);

}  // namespace leeway
