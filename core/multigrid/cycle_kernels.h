// The steps of a V-cycle, in single precision. Every array is in lanes, and A = L + D + U is from
// StabilizeForSmoothing().
#pragma once

#include "core/multigrid/shapes.h"

namespace leeway::multigrid {

// A Gauss-Seidel sweep from zero: x <- (D + L)^-1 b, and residual <- b - A x. It reads the matrix once for both.
void SmoothForward(const MatrixShape& shape, const float* matrix, bool transposed, const float* b, float* x,
                   float* residual);

// x <- (D + U)^-1 (b - L x). Overwrites b.
void SmoothBackward(const MatrixShape& shape, const float* matrix, bool transposed, float* b, float* x);

// coarse <- P^T fine.
void Restrict(const TransferShape& transfer, const float* weights, const float* fine, float* coarse);

// fine += P coarse.
void Interpolate(const TransferShape& transfer, const float* weights, const float* coarse, float* fine);

}  // namespace leeway::multigrid
