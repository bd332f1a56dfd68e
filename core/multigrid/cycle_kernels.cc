#include "core/multigrid/cycle_kernels.h"

#include <algorithm>
#include <bit>
#include <utility>

// clang-format off
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/multigrid/cycle_kernels.cc"
#include <hwy/foreach_target.h>
#include "core/multigrid/floats-inl.h"
// clang-format on

HWY_BEFORE_NAMESPACE();
namespace leeway::multigrid::HWY_NAMESPACE {

// An array of which only a band and a strip of entries are kept at a time.
class Window {
 public:
  Window(const MatrixShape& shape, float* entries)
      : entries_(entries), mask_(std::bit_ceil(static_cast<size_t>(WindowEntries(shape))) - 1) {}

  HWY_INLINE FloatVec Get(ptrdiff_t index) const { return GetFloats(entries_, index & mask_); }
  HWY_INLINE void Put(ptrdiff_t index, FloatVec value) const { PutFloats(entries_, index & mask_, value); }
  HWY_INLINE void SubtractProduct(ptrdiff_t index, FloatVec a, FloatVec b) const {
    Put(index, hn::NegMulAdd(a, b, Get(index)));
  }

 private:
  float* entries_;
  size_t mask_;
};

// coarse += P^T residual, for these rows.
HWY_INLINE void Restrict(const CycleLevel& level, const Window residual, ptrdiff_t begin, ptrdiff_t end) {
  const RowView sources(level.transfer.sources);
  const float* weights = level.weights;
  float* coarse = level.coarse;
  for (ptrdiff_t row = begin; row < end; ++row) {
    const ptrdiff_t first = sources.Enter(row);
    const FloatVec value = residual.Get(row);
    WithSourceCount(sources.length(row), [&](auto count) LEEWAY_INLINE_LAMBDA {
      ForeseeRun(weights, first + 2 * kAhead, count);
      Repeat(count, [&](ptrdiff_t k) LEEWAY_INLINE_LAMBDA {
        const ptrdiff_t column = sources.columns[first + k];
        PutFloats(coarse, column, hn::MulAdd(GetFloats(weights, first + k), value, GetFloats(coarse, column)));
      });
    });
  }
}

// correction <- P coarse, for these rows.
HWY_INLINE void Interpolate(const CycleLevel& level, const Window correction, ptrdiff_t begin, ptrdiff_t end) {
  const RowView sources(level.transfer.sources);
  const float* weights = level.weights;
  const float* coarse = level.coarse;
  for (ptrdiff_t row = end - 1; row >= begin; --row) {
    const ptrdiff_t first = sources.Enter(row, -kAhead);
    FloatVec sum = hn::Zero(FloatTag());
    WithSourceCount(sources.length(row), [&](auto count) LEEWAY_INLINE_LAMBDA {
      ForeseeRun(weights, first - 2 * kAhead, count);
      Repeat(count, [&](ptrdiff_t k) LEEWAY_INLINE_LAMBDA {
        sum = hn::MulAdd(GetFloats(weights, first + k), GetFloats(coarse, sources.columns[first + k]), sum);
      });
    });
    correction.Put(row, sum);
  }
}

// x <- (D + L)^-1 x for these rows, whose share of the residual, -U x, goes to the rows before them.
HWY_INLINE void SweepForward(const CycleLevel& level, const Window residual, ptrdiff_t begin, ptrdiff_t end) {
  const RowView rows(level.shape.lower);
  const MatrixParts<const float> a(level.shape, level.matrix, level.transposed);
  float* x = level.x;
  for (ptrdiff_t row = begin; row < end; ++row) {
    ForeseeAll(row + kAhead, a.diagonal, x);
    const ptrdiff_t first = rows.Enter(row);
    WithPairCount(rows.length(row), [&](auto count) LEEWAY_INLINE_LAMBDA {
      a.ForeseePairs(first + 2 * kAhead, count);
      FloatVec value = GetFloats(x, row);
      Repeat(count, [&](ptrdiff_t k) LEEWAY_INLINE_LAMBDA {
        value = hn::NegMulAdd(GetFloats(a.lower, first + k), GetFloats(x, rows.columns[first + k]), value);
      });
      value = hn::Mul(value, GetFloats(a.diagonal, row));
      PutFloats(x, row, value);
      residual.Put(row, hn::Zero(FloatTag()));
      Repeat(count, [&](ptrdiff_t k) LEEWAY_INLINE_LAMBDA {
        residual.SubtractProduct(rows.columns[first + k], GetFloats(a.upper, first + k), value);
      });
    });
  }
}

// After a forward sweep and a correction c, the backward one is (D + U) x' = b - L (x + c) = D x - L c. So it does
// without b. `minus_upper` gathers -U x', and is 0 for the rows that nothing has reached yet.
HWY_INLINE void SweepBackward(const CycleLevel& level, const Window correction, const Window minus_upper,
                              ptrdiff_t begin, ptrdiff_t end) {
  const RowView rows(level.shape.lower);
  const MatrixParts<const float> a(level.shape, level.matrix, level.transposed);
  float* x = level.x;
  for (ptrdiff_t row = end - 1; row >= begin; --row) {
    ForeseeAll(row - kAhead, a.diagonal, x);
    const ptrdiff_t first = rows.Enter(row, -kAhead);
    WithPairCount(rows.length(row), [&](auto count) LEEWAY_INLINE_LAMBDA {
      a.ForeseePairs(first - 2 * kAhead, count);
      FloatVec lower = hn::Zero(FloatTag());
      Repeat(count, [&](ptrdiff_t k) LEEWAY_INLINE_LAMBDA {
        lower = hn::MulAdd(GetFloats(a.lower, first + k), correction.Get(rows.columns[first + k]), lower);
      });
      // minus_upper comes last, since the row before has only just changed it.
      const FloatVec inverse = GetFloats(a.diagonal, row);
      const FloatVec value =
          hn::MulAdd(inverse, minus_upper.Get(row), hn::NegMulAdd(inverse, lower, GetFloats(x, row)));
      PutFloats(x, row, value);
      minus_upper.Put(row, hn::Zero(FloatTag()));
      Repeat(count, [&](ptrdiff_t k) LEEWAY_INLINE_LAMBDA {
        minus_upper.SubtractProduct(rows.columns[first + k], GetFloats(a.upper, first + k), value);
      });
    });
  }
}

// A row of the residual is complete once the sweep is a band further on.
void Descend(const CycleLevel& level, const ResidualStep* step) {
  const Window residual(level.shape, level.windows[0]);
  const ptrdiff_t size = level.shape.size();
  std::fill_n(level.coarse, level.transfer.targets.size() * hn::Lanes(Tag()), 0.0F);
  for (ptrdiff_t begin = 0, restricted = 0; begin < size; begin += kStrip) {
    const ptrdiff_t end = std::min(begin + kStrip, size);
    if (step != nullptr) StepResidualRows(*step, begin, end, level.x);
    SweepForward(level, residual, begin, end);
    const ptrdiff_t complete = end == size ? size : std::max<ptrdiff_t>(end - level.shape.band, 0);
    Restrict(level, residual, std::exchange(restricted, complete), complete);
  }
}

// The interpolation runs a band ahead of the sweep.
DotProducts Ascend(const CycleLevel& level, const double* r) {
  const Window correction(level.shape, level.windows[0]), minus_upper(level.shape, level.windows[1]);
  std::fill_n(level.windows[1], WindowEntries(level.shape) * hn::Lanes(Tag()), 0.0F);
  DotSums sums;
  for (ptrdiff_t end = level.shape.size(), interpolated = end; end > 0; end -= kStrip) {
    const ptrdiff_t begin = std::max<ptrdiff_t>(end - kStrip, 0);
    const ptrdiff_t needed = std::max<ptrdiff_t>(begin - level.shape.band, 0);
    Interpolate(level, correction, needed, std::exchange(interpolated, needed));
    SweepBackward(level, correction, minus_upper, begin, end);
    if (r != nullptr) sums.AddRows(r, level.x, begin, end, -kAhead);
  }
  return sums.Totals();
}

}  // namespace leeway::multigrid::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace leeway::multigrid {

HWY_EXPORT(Descend);
HWY_EXPORT(Ascend);

int64_t WindowEntries(const MatrixShape& shape) {
  return std::min<int64_t>(std::bit_ceil(static_cast<size_t>(shape.band + kStrip)), shape.size());
}

void Descend(const CycleLevel& level, const ResidualStep* step) { HWY_DYNAMIC_DISPATCH(Descend)(level, step); }

DotProducts Ascend(const CycleLevel& level, const double* r) { return HWY_DYNAMIC_DISPATCH(Ascend)(level, r); }

}  // namespace leeway::multigrid
#endif
