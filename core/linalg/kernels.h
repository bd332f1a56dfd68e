// The arithmetic of the lane solver, on the instruction set chosen at run time. Every array is in lanes.
#pragma once

#include "base/interrupt.h"
#include "core/lanes/lanes.h"
#include "core/linalg/lane_solver.h"
#include "core/linalg/panel_plan.h"

namespace leeway {

// Fills `factors` without pivoting, or stops early if interrupted. Returns the lanes in which some pivot is far from
// the diagonal entry that it started as, or is not a number. The ratio does not depend on how rows and columns are
// scaled: a small one is the sign of a nearly singular matrix, and a large one of growth.
PerLane<bool> FactorizePanels(const PanelPlan& plan, const double* values, const Interrupt& interrupt, double* factors);

// x <- (L D U^T)^-1 x, for two factors of the plan, which may be the same.
void SolvePanels(const PanelPlan& plan, const double* lower, const double* upper, double* x);

// sums_i <- sum_j |A_ij|.
void SumAbsoluteRows(const SparsePattern& pattern, const double* values, double* sums);

// y <- y - A x.
void SubtractMatrixProduct(const SparsePattern& pattern, const double* values, const double* x, double* y);

}  // namespace leeway
