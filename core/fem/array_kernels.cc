#include "core/fem/array_kernels.h"

#include <algorithm>

// clang-format off
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/fem/array_kernels.cc"
#include <hwy/foreach_target.h>
#include "core/lanes/vector-inl.h"
// clang-format on

HWY_BEFORE_NAMESPACE();
namespace leeway::HWY_NAMESPACE {

// y[row] = start(row) + that row of A x, for the run at the head of `matrix`. kLength is the length of its rows, or 0
// if only the run tells.
template <int kLength, class Start>
HWY_INLINE void MultiplyRun(SparseRuns matrix, SparseRuns::Run run, const double* x, Start start, double* y) {
  const int32_t length = kLength > 0 ? kLength : run.length;
  for (int32_t i = 0; i < run.count; ++i, matrix.columns += length, matrix.values += length) {
    Vec sum = start(matrix.rows[i]);
#pragma GCC unroll 8
    for (int32_t k = 0; k < length; ++k) sum = hn::MulAdd(Splat(matrix.values[k]), Get(x + matrix.columns[k], 0), sum);
    Put(y, matrix.rows[i], sum);
  }
}

// The same where all rows have the same values, which stay in registers.
template <int kLength, class Start>
HWY_INLINE void MultiplyStencil(SparseRuns matrix, SparseRuns::Run run, const double* x, Start start, double* y) {
  Vec values[kLength];
  LEEWAY_UNROLL for (int k = 0; k < kLength; ++k) values[k] = Splat(matrix.values[k]);
  for (int32_t i = 0; i < run.count; ++i, matrix.columns += kLength) {
    Vec sum = start(matrix.rows[i]);
    LEEWAY_UNROLL for (int k = 0; k < kLength; ++k) sum = hn::MulAdd(values[k], Get(x + matrix.columns[k], 0), sum);
    Put(y, matrix.rows[i], sum);
  }
}

template <class Start, int kLength = 1>
HWY_INLINE void MultiplyAnyRun(SparseRuns matrix, SparseRuns::Run run, const double* x, Start start, double* y) {
  if constexpr (kLength > SparseRuns::kLongestStencil) {
    MultiplyRun<0>(matrix, run, x, start, y);
  } else if (run.length != kLength) {
    MultiplyAnyRun<Start, kLength + 1>(matrix, run, x, start, y);
  } else if (run.stencil) {
    MultiplyStencil<kLength>(matrix, run, x, start, y);
  } else {
    MultiplyRun<kLength>(matrix, run, x, start, y);
  }
}

template <class Start>
HWY_INLINE void MultiplyRuns(SparseRuns matrix, const double* x, Start start, double* y) {
  for (const SparseRuns::Run run : matrix.runs) {
    MultiplyAnyRun(matrix, run, x, start, y);
    matrix.rows += run.count;
    matrix.columns += ptrdiff_t{run.count} * run.length;
    matrix.values += ptrdiff_t{run.stencil ? 1 : run.count} * run.length;
  }
}

struct FromZero {
  HWY_INLINE Vec operator()(int32_t /*row*/) const { return Splat(0); }
};

struct FromFixed {
  HWY_INLINE Vec operator()(int32_t row) const { return Splat(fixed[row]); }
  const double* fixed;
};

struct FromLanes {
  HWY_INLINE Vec operator()(int32_t row) const { return Get(array, row); }
  const double* array;
};

void MultiplySparse(const SparseRuns& matrix, const double* x, const double* fixed, double* y) {
  if (fixed == nullptr) return MultiplyRuns(matrix, x, FromZero{}, y);
  MultiplyRuns(matrix, x, FromFixed{fixed}, y);
}

void AddSparseProduct(const SparseRuns& matrix, const double* x, double* y) {
  MultiplyRuns(matrix, x, FromLanes{y}, y);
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
template <class Fixed>
HWY_INLINE Vec DotInRuns(int64_t count, const double* x, const double* y, Fixed fixed) {
  constexpr int64_t kRun = 32;
  constexpr int kChains = 4;
  const auto add = [&](int64_t i, Vec sum)
                       HWY_ATTR { return hn::MulAdd(Get(x, i), hn::Add(Get(y, i), fixed(i)), sum); };
  Vec sum = Splat(0);
  Vec lost = Splat(0);
  for (int64_t i = 0; i < count;) {
    Vec chains[kChains] = {Splat(0), Splat(0), Splat(0), Splat(0)};
    const int64_t end = HWY_MIN(count, i + kRun);
    for (; i + kChains <= end; i += kChains) {
      LEEWAY_UNROLL for (int k = 0; k < kChains; ++k) chains[k] = add(i + k, chains[k]);
    }
    for (; i < end; ++i) chains[0] = add(i, chains[0]);
    const Vec run = hn::Add(hn::Add(hn::Add(chains[0], chains[1]), hn::Add(chains[2], chains[3])), lost);
    const Vec next = hn::Add(sum, run);
    lost = hn::Sub(run, hn::Sub(next, sum));
    sum = next;
  }
  return sum;
}

void DotLanes(int64_t count, const double* x, const double* y, const double* fixed, double* result) {
  const Vec sum = fixed == nullptr ? DotInRuns(count, x, y, FromZero{}) : DotInRuns(count, x, y, FromFixed{fixed});
  hn::StoreU(sum, Tag(), result);
}

// Entries go in pairs and lanes in pairs, since shuffles across a whole vector are slow.
void AddWeightedLanes(int64_t count, const double* weights, const double* x, double* sums) {
  constexpr int kLanes = hn::MaxLanes(Tag());
  int64_t i = 0;
#if HWY_TARGET != HWY_SCALAR
  const hn::Full128<double> pair;
  const auto weigh = [&](int64_t entry) HWY_ATTR {
    auto sum = hn::Zero(pair);
    LEEWAY_UNROLL for (int lane = 0; lane < kLanes; lane += 2) {
      sum = hn::MulAdd(hn::LoadU(pair, weights + lane), hn::Load(pair, x + entry * kLanes + lane), sum);
    }
    return sum;
  };
  for (const bool all_used = std::count(weights, weights + kLanes, 0.0) == 0; all_used && i + 2 <= count; i += 2) {
    const auto first = weigh(i);
    const auto second = weigh(i + 1);
    const auto both = hn::Add(hn::InterleaveLower(pair, first, second), hn::InterleaveUpper(pair, first, second));
    hn::StoreU(hn::Add(hn::LoadU(pair, sums + i), both), pair, sums + i);
  }
#endif
  for (int lane = 0; lane < kLanes; ++lane) {
    const double weight = weights[lane];
    for (int64_t j = i; weight != 0 && j < count; ++j) sums[j] += weight * x[j * kLanes + lane];
  }
}

// 0 x is NaN unless x is finite, and a sum keeps a NaN where a minimum may not.
bool AllFiniteAndAtLeast(int64_t count, const double* x, double least) {
  constexpr int kChains = 4;
  const Vec zero = Splat(0);
  Vec lowest[kChains] = {Splat(least), Splat(least), Splat(least), Splat(least)};
  Vec zeros[kChains] = {zero, zero, zero, zero};
  const auto include = [&](int chain, int64_t i) HWY_ATTR {
    lowest[chain] = hn::Min(lowest[chain], Get(x, i));
    zeros[chain] = hn::MulAdd(Get(x, i), zero, zeros[chain]);
  };
  int64_t i = 0;
  for (; i + kChains <= count; i += kChains) {
    LEEWAY_UNROLL for (int k = 0; k < kChains; ++k) include(k, i + k);
  }
  for (; i < count; ++i) include(0, i);
  bool valid = true;
  LEEWAY_UNROLL for (int k = 0; k < kChains; ++k) valid &=
      hn::AllTrue(Tag(), hn::Ge(hn::Add(lowest[k], zeros[k]), Splat(least)));
  return valid;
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
