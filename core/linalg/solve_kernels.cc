// Forward and back substitution through the panels, and products with the matrix itself, in lanes.
#include "core/linalg/kernels.h"

// clang-format off
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/linalg/solve_kernels.cc"
#include <hwy/foreach_target.h>
#include "core/linalg/tile-inl.h"
// clang-format on

HWY_BEFORE_NAMESPACE();
namespace leeway::HWY_NAMESPACE {
namespace {

// Up to this width, a panel's unknowns stay in registers.
constexpr int kWidestInRegisters = 8;

// Wider panels go this many rows at a time.
constexpr int kRowsAtOnce = 4;

// One panel's part in a substitution.
struct PanelStep {
  // On to another panel of the same batch.
  HWY_INLINE void Advance(ptrdiff_t panels) {
    triangle = EntryAt(triangle, panels * (TriangleEntries(width) + width * height));
    rows += panels * height;
    own = EntryAt(own, panels * width);
  }

  const double* triangle;
  const int32_t* rows;  // Below the triangle, as offsets into x.
  ptrdiff_t width;
  ptrdiff_t height;
  double* own;  // The panel's unknowns within x.
  double* x;
};

// own <- T^-1 own, then x[rows] <- x[rows] - B D^-1 own, for the triangle T and the block B below it.
struct Forward {
  static constexpr int kSign = 1;

  template <int kWidth>
  static HWY_INLINE void Narrow(const PanelStep& step) {
    const double* row = step.triangle;
    Vec own[kWidth];
    LEEWAY_UNROLL for (int j = 0; j < kWidth; ++j) {
      own[j] = Get(step.own, j);
      LEEWAY_UNROLL for (int k = 0; k < j; ++k) own[j] = hn::NegMulAdd(Get(row, k), own[k], own[j]);
      if (j > 0) Put(step.own, j, own[j]);
      row = EntryAt(row, j + 1);
    }
    LEEWAY_UNROLL for (int j = 0; j < kWidth; ++j) own[j] = hn::Mul(own[j], ReciprocalPivot(step.triangle, j));
#pragma GCC unroll 4
    for (ptrdiff_t i = 0; i < step.height; ++i, row = EntryAt(row, kWidth)) {
      double* const entry = step.x + step.rows[i];
      Vec rest = Get(entry, 0);
      LEEWAY_UNROLL for (int k = 0; k < kWidth; ++k) rest = hn::NegMulAdd(Get(row, k), own[k], rest);
      Put(entry, 0, rest);
    }
  }

  template <int kRows>
  static HWY_INLINE void BlockRows(const PanelStep& step, double* scaled, ptrdiff_t first) {
    const double* block = EntryAt(step.triangle, TriangleEntries(step.width));
    Vec rest[kRows][1];
    LEEWAY_UNROLL for (int i = 0; i < kRows; ++i) rest[i][0] = Get(step.x + step.rows[first + i], 0);
    SubtractRowProducts(Rows<kRows, const double>::OfBlock(block, step.width, first), Rows<1>{scaled}, step.width,
                        rest);
    LEEWAY_UNROLL for (int i = 0; i < kRows; ++i) Put(step.x + step.rows[first + i], 0, rest[i][0]);
  }

  static HWY_INLINE void Wide(const PanelStep& step) {
    const Rows<1> own{step.own};
    ptrdiff_t j = 1;
    for (; (step.width - j) % kRowsAtOnce != 0; ++j) SubstituteTile<1, 1, false>(own, step.triangle, j);
    for (; j < step.width; j += kRowsAtOnce) SubstituteTile<1, kRowsAtOnce, false>(own, step.triangle, j);
    alignas(kMaxLanes * sizeof(double)) double scaled[kMaxPanelWidth * kMaxLanes];
    for (j = 0; j < step.width; ++j) Put(scaled, j, hn::Mul(Get(step.own, j), ReciprocalPivot(step.triangle, j)));
    ptrdiff_t i = 0;
    for (; i + kRowsAtOnce <= step.height; i += kRowsAtOnce) BlockRows<kRowsAtOnce>(step, scaled, i);
    for (; i < step.height; ++i) BlockRows<1>(step, scaled, i);
  }
};

// own <- T^-T D^-1 (own - B^T x[rows]). It reads the factor backwards, which the prefetcher can follow.
struct Backward {
  static constexpr int kSign = -1;

  template <int kWidth>
  static HWY_INLINE void Narrow(const PanelStep& step) {
    const double* row = EntryAt(step.triangle, TriangleEntries(kWidth) + kWidth * step.height);
    Vec own[kWidth];
    LEEWAY_UNROLL for (int k = 0; k < kWidth; ++k) own[k] = Get(step.own, k);
#pragma GCC unroll 4
    for (ptrdiff_t i = step.height - 1; i >= 0; --i) {
      row = EntryAt(row, -kWidth);
      const Vec known = Get(step.x + step.rows[i], 0);
      LEEWAY_UNROLL for (int k = kWidth - 1; k >= 0; --k) own[k] = hn::NegMulAdd(Get(row, k), known, own[k]);
    }
    LEEWAY_UNROLL for (int j = kWidth - 1; j >= 0; --j) own[j] = hn::Mul(own[j], ReciprocalPivot(step.triangle, j));
    LEEWAY_UNROLL for (int j = kWidth - 1; j >= 0; --j) {
      row = EntryAt(row, -(j + 1));
      Put(step.own, j, own[j]);
      LEEWAY_UNROLL for (int k = j - 1; k >= 0; --k) own[k] = hn::NegMulAdd(Get(row, k), own[j], own[k]);
    }
  }

  // own_k <- own_k - sum over i of rows[i][k] known[i], for k < count.
  template <int kRows>
  static HWY_INLINE void SubtractMultiples(const Rows<kRows, const double>& rows, const Vec (&known)[kRows],
                                           ptrdiff_t count, double* own) {
    for (ptrdiff_t k = count - 1; k >= 0; --k) {
      Vec rest = Get(own, k);
      LEEWAY_UNROLL for (int i = kRows - 1; i >= 0; --i) rest = hn::NegMulAdd(Get(rows[i], k), known[i], rest);
      Put(own, k, rest);
    }
  }

  template <int kRows>
  static HWY_INLINE void BlockRows(const PanelStep& step, ptrdiff_t first) {
    const double* block = EntryAt(step.triangle, TriangleEntries(step.width));
    Vec known[kRows];
    LEEWAY_UNROLL for (int i = 0; i < kRows; ++i) known[i] = Get(step.x + step.rows[first + i], 0);
    SubtractMultiples(Rows<kRows, const double>::OfBlock(block, step.width, first), known, step.width, step.own);
  }

  template <int kRows>
  static HWY_INLINE void TriangleRows(const PanelStep& step, ptrdiff_t first) {
    const auto rows = Rows<kRows, const double>::OfTriangle(step.triangle, first);
    Vec known[kRows];
    LEEWAY_UNROLL for (int j = kRows - 1; j >= 0; --j) {
      known[j] = Get(step.own, first + j);
      LEEWAY_UNROLL for (int i = kRows - 1; i > j; --i) {
        known[j] = hn::NegMulAdd(Get(rows[i], first + j), known[i], known[j]);
      }
      Put(step.own, first + j, known[j]);
    }
    SubtractMultiples(rows, known, first, step.own);
  }

  static HWY_INLINE void Wide(const PanelStep& step) {
    ptrdiff_t i = step.height;
    for (; i >= kRowsAtOnce; i -= kRowsAtOnce) BlockRows<kRowsAtOnce>(step, i - kRowsAtOnce);
    for (; i > 0; --i) BlockRows<1>(step, i - 1);
    ptrdiff_t j = step.width;
    for (ptrdiff_t k = j - 1; k >= 0; --k)
      Put(step.own, k, hn::Mul(Get(step.own, k), ReciprocalPivot(step.triangle, k)));
    for (; j >= kRowsAtOnce; j -= kRowsAtOnce) TriangleRows<kRowsAtOnce>(step, j - kRowsAtOnce);
    for (; j > 1; --j) TriangleRows<1>(step, j - 1);
  }
};

// Goes through a batch in that direction. A width beyond kWidestInRegisters stands for any.
template <class Direction, int kWidth = 1, int kKnownHeight = 0>
HWY_INLINE void Substitute(const PanelBatch& batch, const int32_t* rows, const double* factor, double* x) {
  constexpr bool kNarrow = kWidth <= kWidestInRegisters;
  if constexpr (kNarrow) {
    if (batch.first.width != kWidth) return Substitute<Direction, kWidth + 1>(batch, rows, factor, x);
  }
  if constexpr (kWidth == 1 && kKnownHeight == 0) {
    if (batch.first.height == kCommonHeight) return Substitute<Direction, 1, kCommonHeight>(batch, rows, factor, x);
  }
  PanelStep step{.triangle = EntryAt(factor, batch.first.offset),
                 .rows = rows + batch.first.first_row,
                 .width = kNarrow ? kWidth : batch.first.width,
                 .height = kKnownHeight > 0 ? kKnownHeight : batch.first.height,
                 .own = EntryAt(x, batch.first.first_column),
                 .x = x};
  if (Direction::kSign < 0) step.Advance(batch.count - 1);
  for (int32_t left = batch.count;; step.Advance(Direction::kSign)) {
    if constexpr (kNarrow) {
      Direction::template Narrow<kWidth>(step);
    } else {
      Direction::Wide(step);
    }
    if (--left == 0) return;
  }
}

}  // namespace

void SolvePanels(const PanelPlan& plan, const double* lower, const double* upper, double* x) {
  const int32_t* const rows = plan.rows.data();
  for (const Stage& stage : plan.stages) {
    for (const PanelBatch& batch : stage.batches) Substitute<Forward>(batch, rows, lower, x);
  }
  for (auto stage = plan.stages.rbegin(); stage != plan.stages.rend(); ++stage) {
    for (auto batch = stage->batches.rbegin(); batch != stage->batches.rend(); ++batch) {
      Substitute<Backward>(*batch, rows, upper, x);
    }
  }
}

void SumAbsoluteRows(const SparsePattern& pattern, const double* values, double* sums) {
  for (int32_t row = 0; row < pattern.size; ++row) Put(sums, row, Splat(0));
  for (size_t entry = 0; entry < pattern.entries.size(); ++entry) {
    const auto [row, column] = pattern.entries[entry];
    const Vec size = hn::Abs(Get(values, entry));
    Put(sums, row, hn::Add(Get(sums, row), size));
    if (pattern.symmetric && row != column) Put(sums, column, hn::Add(Get(sums, column), size));
  }
}

void SubtractMatrixProduct(const SparsePattern& pattern, const double* values, const double* x, double* y) {
  for (size_t entry = 0; entry < pattern.entries.size(); ++entry) {
    const auto [row, column] = pattern.entries[entry];
    const Vec value = Get(values, entry);
    SubtractFrom(y, row, hn::Mul(value, Get(x, column)));
    if (pattern.symmetric && row != column) SubtractFrom(y, column, hn::Mul(value, Get(x, row)));
  }
}

}  // namespace leeway::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace leeway {

HWY_EXPORT(SolvePanels);
HWY_EXPORT(SumAbsoluteRows);
HWY_EXPORT(SubtractMatrixProduct);

void SolvePanels(const PanelPlan& plan, const double* lower, const double* upper, double* x) {
  HWY_DYNAMIC_DISPATCH(SolvePanels)(plan, lower, upper, x);
}

void SumAbsoluteRows(const SparsePattern& pattern, const double* values, double* sums) {
  HWY_DYNAMIC_DISPATCH(SumAbsoluteRows)(pattern, values, sums);
}

void SubtractMatrixProduct(const SparsePattern& pattern, const double* values, const double* x, double* y) {
  HWY_DYNAMIC_DISPATCH(SubtractMatrixProduct)(pattern, values, x, y);
}

}  // namespace leeway
#endif
