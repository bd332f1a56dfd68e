// Working out the numbers of a hierarchy for a block of samples. Every array is in lanes.
#pragma once

#include <cstdint>
#include <span>

#include "base/interrupt.h"
#include "core/lanes/lanes.h"
#include "core/multigrid/shapes.h"

namespace leeway::multigrid {

// From the pattern's `values` to the finest `matrix`. For each eliminated unknown in turn, `multipliers` gets the
// inverse of its pivot and then its couplings over that pivot.
void Condense(const CondensationShape& shape, const double* values, double* matrix, double* multipliers);

// The sizes of the diagonal's entries. The largest is NaN if any entry of the matrix is not finite.
struct DiagonalRange {
  LaneValues least;
  LaneValues largest;
};

// Sets anchors[p] to 1 if some row of piece p sums to more than rounding error, and otherwise leaves it.
DiagonalRange SurveyMatrix(const MatrixShape& shape, const double* matrix, std::span<const int32_t> pieces,
                           double* anchors);

// The kernels below stop early if interrupted.

// Extended+i interpolation on the planned pattern, from the negative couplings of the matrix's symmetric part. De
// Sterck, Falgout, Nolting and Yang, "Distance-two interpolation for parallel algebraic multigrid".
void WeighSources(const MatrixShape& shape, const double* matrix, const TransferShape& transfer,
                  const Interrupt& interrupt, float* weights);

// coarse <- P^T A P. `room` has an entry for each unknown of both levels.
void ProjectMatrix(const MatrixShape& shape, const double* matrix, const TransferShape& transfer, const float* weights,
                   const MatrixShape& coarse_shape, const Interrupt& interrupt, double* room, double* coarse);

// out <- scale (A + D), where D is the least diffusion along each pair that keeps its advection from outweighing it.
// Without D, Gauss-Seidel diverges on the coarser levels. In single precision the diagonal is inverted, for smoothing.
void Stabilize(const MatrixShape& shape, const double* matrix, const LaneValues& scale, double* out);
void StabilizeForSmoothing(const MatrixShape& shape, const double* matrix, const LaneValues& scale, float* out);

}  // namespace leeway::multigrid
