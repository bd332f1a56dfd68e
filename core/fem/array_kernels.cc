#include "core/fem/array_kernels.h"

#include <utility>

// clang-format off
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/fem/array_kernels.cc"
#include <hwy/foreach_target.h>
#include "core/lanes/vector-inl.h"
// clang-format on

HWY_BEFORE_NAMESPACE();
namespace leeway::HWY_NAMESPACE {

// y[row] = start(row) + that row of A x, for the `count` rows at the head of `matrix`. kLength is their length, or 0 if
// only `length` tells.
template <int kLength, class Start>
HWY_INLINE void MultiplyRun(SparseRuns matrix, int32_t count, int32_t length, const double* x, Start start, double* y) {
  if constexpr (kLength > 0) length = kLength;
  for (int32_t i = 0; i < count; ++i, matrix.columns += length, matrix.values += length) {
    Vec sum = start(matrix.rows[i]);
#pragma GCC unroll 8
    for (int32_t k = 0; k < length; ++k) sum = hn::MulAdd(Splat(matrix.values[k]), Get(x, matrix.columns[k]), sum);
    Put(y, matrix.rows[i], sum);
  }
}

template <class Start, int... kLengths>
HWY_INLINE void MultiplyRuns(SparseRuns matrix, const double* x, Start start, double* y,
                             std::integer_sequence<int, kLengths...>) {
  for (const auto [length, count] : matrix.runs) {
    const bool unrolled =
        ((length == kLengths && (MultiplyRun<kLengths>(matrix, count, length, x, start, y), true)) || ...);
    if (!unrolled) MultiplyRun<0>(matrix, count, length, x, start, y);
    matrix.rows += count;
    matrix.columns += ptrdiff_t{count} * length;
    matrix.values += ptrdiff_t{count} * length;
  }
}

// The row lengths of meshes of triangles.
using UnrolledLengths = std::integer_sequence<int, 1, 2, 3, 4, 5, 6, 7>;

struct FromFixed {
  HWY_INLINE Vec operator()(int32_t row) const { return Splat(fixed == nullptr ? 0 : fixed[row]); }
  const double* fixed;
};

struct FromLanes {
  HWY_INLINE Vec operator()(int32_t row) const { return Get(array, row); }
  const double* array;
};

void MultiplySparse(const SparseRuns& matrix, const double* x, const double* fixed, double* y) {
  MultiplyRuns(matrix, x, FromFixed{fixed}, y, UnrolledLengths());
}

void AddSparseProduct(const SparseRuns& matrix, const double* x, double* y) {
  MultiplyRuns(matrix, x, FromLanes{y}, y, UnrolledLengths());
}

void SubtractCouplings(int64_t count, const int32_t* rows, const int32_t* columns, const double* values, double* y) {
  for (int64_t k = 0; k < count; ++k) {
    Put(y, rows[k], hn::NegMulAdd(Get(values, k), Get(y, columns[k]), Get(y, rows[k])));
  }
}

void Spread(int64_t count, const double* fixed, double* out) {
  for (int64_t i = 0; i < count; ++i) Put(out, i, Splat(fixed[i]));
}

void AddFixed(int64_t count, const double* fixed, const double* x, double* out) {
  for (int64_t i = 0; i < count; ++i) Put(out, i, hn::Add(Splat(fixed[i]), Get(x, i)));
}

void ScaleByFixed(int64_t count, const double* fixed, const double* x, double* out) {
  for (int64_t i = 0; i < count; ++i) Put(out, i, hn::Mul(Splat(fixed[i]), Get(x, i)));
}

void AddEntries(int64_t count, const double* x, const double* y, double* out) {
  for (int64_t i = 0; i < count; ++i) Put(out, i, hn::Add(Get(x, i), Get(y, i)));
}

void SubtractEntries(int64_t count, const double* x, const double* y, double* out) {
  for (int64_t i = 0; i < count; ++i) Put(out, i, hn::Sub(Get(x, i), Get(y, i)));
}

void MultiplyEntries(int64_t count, const double* x, const double* y, double* out) {
  for (int64_t i = 0; i < count; ++i) Put(out, i, hn::Mul(Get(x, i), Get(y, i)));
}

// Short runs are summed plainly, and their sums with Kahan's compensation.
void DotLanes(int64_t count, const double* x, const double* y, const double* fixed, double* result) {
  constexpr int64_t kRun = 16;
  Vec sum = Splat(0);
  Vec lost = Splat(0);
  for (int64_t first = 0; first < count; first += kRun) {
    Vec run = Splat(0);
    for (int64_t i = first; i < HWY_MIN(count, first + kRun); ++i) {
      run = hn::MulAdd(Get(x, i), hn::Add(Get(y, i), Splat(fixed == nullptr ? 0 : fixed[i])), run);
    }
    run = hn::Add(run, lost);
    const Vec next = hn::Add(sum, run);
    lost = hn::Sub(run, hn::Sub(next, sum));
    sum = next;
  }
  hn::StoreU(sum, Tag(), result);
}

void AddWeightedLanes(int64_t count, const double* weights, const double* x, double* sums) {
  const Vec weight = hn::LoadU(Tag(), weights);
  const auto unused = hn::Eq(weight, Splat(0));
  for (int64_t i = 0; i < count; ++i) {
    sums[i] += hn::GetLane(hn::SumOfLanes(Tag(), hn::IfThenZeroElse(unused, hn::Mul(weight, Get(x, i)))));
  }
}

bool AllFiniteAndAtLeast(int64_t count, const double* x, double least) {
  const Vec lowest = Splat(least);
  const Vec highest = Splat(hwy::HighestValue<double>());
  auto valid = hn::Le(lowest, highest);
  for (int64_t i = 0; i < count; ++i) {
    valid = hn::And(valid, hn::And(hn::Ge(Get(x, i), lowest), hn::Le(Get(x, i), highest)));
  }
  return hn::AllTrue(Tag(), valid);
}

}  // namespace leeway::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace leeway {

HWY_EXPORT(MultiplySparse);
HWY_EXPORT(AddSparseProduct);
HWY_EXPORT(SubtractCouplings);
HWY_EXPORT(Spread);
HWY_EXPORT(AddFixed);
HWY_EXPORT(ScaleByFixed);
HWY_EXPORT(AddEntries);
HWY_EXPORT(SubtractEntries);
HWY_EXPORT(MultiplyEntries);
HWY_EXPORT(DotLanes);
HWY_EXPORT(AddWeightedLanes);
HWY_EXPORT(AllFiniteAndAtLeast);

void MultiplySparse(const SparseRuns& matrix, const double* x, const double* fixed, double* y) {
  HWY_DYNAMIC_DISPATCH(MultiplySparse)(matrix, x, fixed, y);
}

void AddSparseProduct(const SparseRuns& matrix, const double* x, double* y) {
  HWY_DYNAMIC_DISPATCH(AddSparseProduct)(matrix, x, y);
}

void SubtractCouplings(std::span<const int32_t> rows, std::span<const int32_t> columns, const double* values,
                       double* y) {
  HWY_DYNAMIC_DISPATCH(SubtractCouplings)(rows.size(), rows.data(), columns.data(), values, y);
}

void Spread(std::span<const double> fixed, double* out) {
  HWY_DYNAMIC_DISPATCH(Spread)(fixed.size(), fixed.data(), out);
}

void AddFixed(std::span<const double> fixed, const double* x, double* out) {
  HWY_DYNAMIC_DISPATCH(AddFixed)(fixed.size(), fixed.data(), x, out);
}

void ScaleByFixed(std::span<const double> fixed, const double* x, double* out) {
  HWY_DYNAMIC_DISPATCH(ScaleByFixed)(fixed.size(), fixed.data(), x, out);
}

void AddEntries(int64_t count, const double* x, const double* y, double* out) {
  HWY_DYNAMIC_DISPATCH(AddEntries)(count, x, y, out);
}

void SubtractEntries(int64_t count, const double* x, const double* y, double* out) {
  HWY_DYNAMIC_DISPATCH(SubtractEntries)(count, x, y, out);
}

void MultiplyEntries(int64_t count, const double* x, const double* y, double* out) {
  HWY_DYNAMIC_DISPATCH(MultiplyEntries)(count, x, y, out);
}

LaneValues DotLanes(int64_t count, const double* x, const double* y, const double* fixed) {
  LaneValues result{};
  HWY_DYNAMIC_DISPATCH(DotLanes)(count, x, y, fixed, result.data());
  return result;
}

void AddWeightedLanes(const LaneValues& weights, const double* x, std::span<double> sums) {
  HWY_DYNAMIC_DISPATCH(AddWeightedLanes)(sums.size(), weights.data(), x, sums.data());
}

bool AllFiniteAndAtLeast(int64_t count, const double* x, double least) {
  return HWY_DYNAMIC_DISPATCH(AllFiniteAndAtLeast)(count, x, least);
}

}  // namespace leeway
#endif
