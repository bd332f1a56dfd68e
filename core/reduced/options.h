// The options of `reduced_basis`, and the memory that they lead to.
#pragma once

#include "absl/status/statusor.h"
#include "core/mesh/build_mesh.h"
#include "leeway/v1/problem.pb.h"

namespace leeway {

struct ReducedOptions {
  // Enrich until estimated error <= tolerance * norm, in L2, for the state and the adjoint of each sample.
  double tolerance = 1e-5;
  int max_size = 300;
  int check_samples = 8;
};

// Fails with a KeyError, also for a problem that has no use for a reduced basis.
absl::StatusOr<ReducedOptions> ReadReducedOptions(const v1::Problem& problem);

// What a basis of the largest size needs beyond the full model, if the problem has so many affine terms.
double ReducedBasisBytes(const v1::Problem& problem, const MeshSize& size, double terms, int threads);

// A generous guess at that number, from the text of the problem.
double GuessAffineTerms(const v1::Problem& problem);

}  // namespace leeway
