// The vector arithmetic of the Krylov methods. Every array is in lanes, and every sum is in double precision. Search
// directions are stored as floats: they may be any vectors, as long as x and the residual move by the same ones.
#pragma once

#include <cstdint>

#include "core/lanes/lanes.h"
#include "core/multigrid/shapes.h"

namespace leeway::multigrid {

// The right-hand side of the condensed equations, in the first `size` entries of x, from the whole one.
void EliminateUnknowns(const CondensationShape& shape, const double* multipliers, int64_t size, double* x);
// The eliminated entries of the solution, from its first `size` entries and the rest of the right-hand side.
void RecoverUnknowns(const CondensationShape& shape, const double* multipliers, int64_t size, double* x);

// The sum of |b / (scale diagonal)|.
LaneValues SumOfQuotients(int64_t count, const double* b, const LaneValues& scale, const double* diagonal);

// r <- factor b, which is 0 where the factor is, whatever b holds. Then rounded <- scale r.
void StartSolve(int64_t count, const LaneValues& factor, const double* b, const LaneValues& scale, double* r,
                float* rounded);

// out <- factor (x + p_step p + z_step z), in the lanes where the factor is not 0. The others stay as they are.
void FinishSolve(int64_t count, const double* x, const LaneValues& p_step, const float* p, const LaneValues& z_step,
                 const float* z, const LaneValues& factor, double* out);

struct ResidualStep {
  LaneValues length;
  const double* q;
  LaneValues scale;
  double* r;
};
// r -= length q, and then rounded <- scale r.
void StepResidual(int64_t count, const ResidualStep& step, float* rounded);

// x += step p. Returns x . x.
LaneValues StepSolution(int64_t count, const LaneValues& step, const float* p, double* x);

struct DotProducts {
  LaneValues ab;
  LaneValues bb;
};
DotProducts Dots(int64_t count, const double* a, const float* b);
DotProducts Dots(int64_t count, const double* a, const double* b);

// q <- A p, or A^T p.
void MultiplyMatrix(const MatrixShape& shape, const double* matrix, bool transposed, const float* p, double* q);

// For conjugate gradients, in one pass over a symmetric matrix: x += step p, then p <- z + beta p, and q <- A p.
// Returns p . q as `ab` and x . x as `bb`.
DotProducts TurnConjugate(const MatrixShape& shape, const double* matrix, const LaneValues& step,
                          const LaneValues& beta, const float* z, double* x, float* p, double* q);

// For BiCGStab: p <- scale r + beta (p - scale omega v), and copy <- p.
void TurnStabilized(int64_t count, const LaneValues& scale, const LaneValues& beta, const LaneValues& omega,
                    const double* r, const double* v, float* p, float* copy);

}  // namespace leeway::multigrid
