#include "core/multigrid/refill_kernels.h"

#include <algorithm>
#include <bit>
#include <limits>
#include <type_traits>

// clang-format off
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/multigrid/refill_kernels.cc"
#include <hwy/foreach_target.h>
#include "core/multigrid/floats-inl.h"
// clang-format on

HWY_BEFORE_NAMESPACE();
namespace leeway::multigrid::HWY_NAMESPACE {

HWY_INLINE void AddProduct(double* array, ptrdiff_t index, Vec a, Vec b) {
  Put(array, index, hn::MulAdd(a, b, Get(array, index)));
}

HWY_INLINE void Clear(double* array, ptrdiff_t count) {
  for (ptrdiff_t i = 0; i < count; ++i) Put(array, i, Splat(0));
}

// Whole rows of a matrix.
struct MatrixRows : RowView {
  HWY_INLINE MatrixRows(const MatrixShape& shape, const double* matrix)
      : RowView(shape.neighbours), pairs(shape.pairs.data()), parts(shape, matrix) {}

  HWY_INLINE ptrdiff_t Enter(ptrdiff_t row) const {
    const ptrdiff_t first = RowView::Enter(row);
    ForeseeByte(pairs, (first + 4 * kAhead) * sizeof(int32_t));
    ForeseeByte(starts, (row + kAhead) * sizeof(int32_t));
    return first;
  }
  HWY_INLINE Vec diagonal(ptrdiff_t row) const {
    Foresee(parts.diagonal, row + kAhead);
    return Get(parts.diagonal, row);
  }
  HWY_INLINE Vec entry(ptrdiff_t row, ptrdiff_t k) const {
    const double* side = parts.side(row, columns[k]);
    Foresee(side, pairs[k] + kAhead);
    return Get(side, pairs[k]);
  }
  HWY_INLINE Vec sum(ptrdiff_t row) const {
    Vec total = diagonal(row);
    for (ptrdiff_t k = Enter(row), end = starts[row + 1]; k < end; ++k) total = hn::Add(total, entry(row, k));
    return total;
  }

  const int32_t* pairs;
  MatrixParts<const double> parts;
};

void Condense(const CondensationShape& shape, const double* values, double* matrix, double* multipliers) {
  ptrdiff_t next = 0;
  for (const int32_t origin : shape.origins) {
    Foresee(values, origin + kAhead);
    Foresee(matrix, next + kAhead);
    Put(matrix, next++, origin < 0 ? Splat(0) : Get(values, origin));
  }
  const RowView rows(shape.neighbours);
  const int32_t* couplings = shape.couplings.data();
  const int32_t* update = shape.updates.data();
  next = 0;
  for (ptrdiff_t row = 0; row < rows.size; ++row) {
    const Vec inverse = hn::Div(Splat(1), Get(values, shape.pivots[row]));
    Put(multipliers, next++, inverse);
    for (ptrdiff_t first = rows.starts[row], a = first, end = rows.starts[row + 1]; a < end; ++a) {
      const Vec multiplier = hn::Mul(Get(values, couplings[a]), inverse);
      Foresee(multipliers, next + kAhead);
      Foresee(values, couplings[a] + kAhead);
      Foresee(matrix, *update + kAhead);
      Put(multipliers, next++, multiplier);
      for (ptrdiff_t b = first; b <= a; ++b)
        AddProduct(matrix, *update++, hn::Neg(multiplier), Get(values, couplings[b]));
    }
  }
}

DiagonalRange SurveyMatrix(const MatrixShape& shape, const double* matrix, const int32_t* pieces, double* anchors) {
  constexpr double kRoundingOfRowSum = 4e-15;
  const MatrixRows rows(shape, matrix);
  Vec least = Splat(std::numeric_limits<double>::infinity());
  Vec largest = Splat(0);
  Vec zero_if_finite = Splat(0);
  for (ptrdiff_t row = 0; row < rows.size; ++row) {
    const Vec size = hn::Abs(rows.diagonal(row));
    const Vec sum = rows.sum(row);
    const auto anchored = hn::Gt(hn::Abs(sum), hn::Mul(Splat(kRoundingOfRowSum), size));
    Put(anchors, pieces[row], hn::IfThenElse(anchored, Splat(1), Get(anchors, pieces[row])));
    least = hn::Min(least, size);
    largest = hn::Max(largest, size);
    zero_if_finite = hn::MulAdd(sum, Splat(0), zero_if_finite);
  }
  return {ToLanes(least), ToLanes(hn::Add(largest, zero_if_finite))};
}

// Each neighbour k of an interpolated unknown i is taken as the mean of i and of i's sources, weighted by their pulls
// on k. Row i of the matrix then gives i in terms of the sources alone. A pair's pull is minus its mean, if that is
// positive.
template <bool kSymmetric>
HWY_INLINE void WeighRows(const MatrixShape& shape, const double* matrix, const TransferShape& transfer,
                          const Interrupt& interrupt, float* weights) {
  constexpr double kNoPull = 1e-280;
  const MatrixRows rows(shape, matrix);
  const RowView sources(transfer.sources);
  const auto pull_of = [&](ptrdiff_t pair) LEEWAY_INLINE_LAMBDA {
    const Vec lower = Get(rows.parts.lower, pair);
    const Vec mean = kSymmetric ? lower : hn::Mul(Splat(0.5), hn::Add(lower, Get(rows.parts.upper, pair)));
    return hn::Max(hn::Neg(mean), Splat(0));
  };
  // By SourceLink::neighbour: the row's own pull and all the pulls on it, and then the first over the second.
  Vec shares[SourceLink::kMostNeighbours + 1];
  Vec totals[SourceLink::kMostNeighbours + 1];
  shares[SourceLink::kItself] = Splat(1);
  totals[SourceLink::kItself] = Splat(0);
  for (ptrdiff_t row = 0; row < rows.size && !interrupt.requested(); ++row) {
    const ptrdiff_t first_source = sources.starts[row];
    const ptrdiff_t source_count = sources.length(row);
    const std::span links(transfer.links.data() + transfer.link_starts[row],
                          transfer.links.data() + transfer.link_starts[row + 1]);
    if (links.empty()) {
      for (ptrdiff_t s = 0; s < source_count; ++s) Put(weights, first_source + s, Splat(1.0 / source_count));
      continue;
    }
    const ptrdiff_t first = rows.Enter(row);
    const ptrdiff_t count = std::min<ptrdiff_t>(rows.length(row), SourceLink::kMostNeighbours);
    Vec sum = rows.diagonal(row);
    Vec own_pulls = Splat(kNoPull);
    for (ptrdiff_t k = 0, length = rows.length(row); k < length; ++k) {
      const ptrdiff_t pair = rows.pairs[first + k];
      Foresee(rows.parts.lower, pair + kAhead);
      sum = hn::Add(sum, kSymmetric ? Get(rows.parts.lower, pair) : rows.entry(row, first + k));
      if (k >= count) continue;
      const Vec pull = pull_of(pair);
      shares[k] = pull;
      totals[k] = hn::Add(pull, Splat(kNoPull));
      own_pulls = hn::Add(own_pulls, pull);
    }
    for (const SourceLink& link : links) totals[link.neighbour] = hn::Add(totals[link.neighbour], pull_of(link.pair));
    for (ptrdiff_t k = 0; k < count; ++k) shares[k] = hn::Div(shares[k], totals[k]);

    // The start keeps the weights defined for a sample in which no source pulls at all. As a share of the diagonal, it
    // would pass a large Robin coefficient on to the sources, and the cycle would overlook their error.
    Vec pulls[kMostSources];
    for (Vec& pull : pulls) pull = hn::Mul(Splat(1e-10), own_pulls);
    for (const SourceLink& link : links) {
      pulls[link.source] = hn::MulAdd(shares[link.neighbour], pull_of(link.pair), pulls[link.source]);
    }
    // What the row sums to pulls toward 0.
    Vec total = hn::Max(sum, Splat(0));
    for (ptrdiff_t s = 0; s < source_count; ++s) total = hn::Add(total, pulls[s]);
    const Vec inverse = hn::Div(Splat(1), total);
    Foresee(weights, first_source + 2 * kAhead);
    for (ptrdiff_t s = 0; s < source_count; ++s) Put(weights, first_source + s, hn::Mul(pulls[s], inverse));
  }
}

void WeighSources(const MatrixShape& shape, const double* matrix, const TransferShape& transfer,
                  const Interrupt& interrupt, float* weights) {
  if (shape.symmetric) return WeighRows<true>(shape, matrix, transfer, interrupt, weights);
  WeighRows<false>(shape, matrix, transfer, interrupt, weights);
}

// The entry, which is left at 0 for the next row.
HWY_INLINE Vec TakeOut(double* array, ptrdiff_t index) {
  const Vec value = Get(array, index);
  Put(array, index, Splat(0));
  return value;
}

// out += P^T (D / 2 + L) P, where a is L + D + U. Row by row: a row of the product without the last P is gathered in
// the window `reached`, and the whole in `projected`. Both are 0 before and after.
HWY_INLINE void AddProjectedHalf(const RowView rows, const MatrixParts<const double> a, const TransferShape& transfer,
                                 const float* weights, const MatrixShape& coarse_shape, const Interrupt& interrupt,
                                 double* reached, double* projected, const MatrixParts<double> out) {
  const RowView sources(transfer.sources), targets(transfer.targets), reach(transfer.reach);
  const RowView coarse_rows(coarse_shape.neighbours);
  const ptrdiff_t mask = std::bit_ceil(static_cast<size_t>(transfer.reach_window)) - 1;
  const int32_t* target_entries = transfer.target_entries.data();
  const int32_t* coarse_pairs = coarse_shape.pairs.data();
  // A symmetric matrix is this half plus its transpose, which doubles the diagonal and gives each pair two terms.
  const Vec halves = Splat(coarse_shape.symmetric ? 2 : 1);
  for (ptrdiff_t row = 0; row < coarse_rows.size && !interrupt.requested(); ++row) {
    for (ptrdiff_t t = targets.Enter(row), last = targets.starts[row + 1]; t < last; ++t) {
      const ptrdiff_t i = targets.columns[t];
      const ptrdiff_t first = rows.starts[i];
      const Vec weight = Get(weights, target_entries[t]);
      Foresee(a.diagonal, i + kAhead);
      Foresee(weights, target_entries[t] + kAhead);
      AddProduct(reached, i & mask, hn::Mul(Splat(0.5), weight), Get(a.diagonal, i));
      WithPairCount(rows.length(i), [&](auto count) LEEWAY_INLINE_LAMBDA {
        ForeseeRun(a.lower, first + kAhead, count);
        Repeat(count, [&](ptrdiff_t k) LEEWAY_INLINE_LAMBDA {
          AddProduct(reached, rows.columns[first + k] & mask, weight, Get(a.lower, first + k));
        });
      });
    }
    for (ptrdiff_t t = reach.Enter(row), last = reach.starts[row + 1]; t < last; ++t) {
      const ptrdiff_t i = reach.columns[t];
      const ptrdiff_t first = sources.starts[i];
      const Vec value = TakeOut(reached, i & mask);
      WithSourceCount(sources.length(i), [&](auto count) LEEWAY_INLINE_LAMBDA {
        Repeat(count, [&](ptrdiff_t s) LEEWAY_INLINE_LAMBDA {
          AddProduct(projected, sources.columns[first + s], value, Get(weights, first + s));
        });
      });
    }
    AddProduct(out.diagonal, row, halves, TakeOut(projected, row));
    for (ptrdiff_t k = coarse_rows.Enter(row), end = coarse_rows.starts[row + 1]; k < end; ++k) {
      const ptrdiff_t column = coarse_rows.columns[k];
      Foresee(out.side(row, column), coarse_pairs[k] + kAhead);
      AddProduct(out.side(row, column), coarse_pairs[k], Splat(1), TakeOut(projected, column));
    }
  }
}

// The other half of a matrix that is not symmetric is the same for the transposes.
void ProjectMatrix(const MatrixShape& shape, const double* matrix, const TransferShape& transfer, const float* weights,
                   const MatrixShape& coarse_shape, const Interrupt& interrupt, double* room, double* coarse) {
  Clear(room, ptrdiff_t{transfer.reach_window} + coarse_shape.size());
  Clear(coarse, coarse_shape.entries());
  for (int half = 0; half < (shape.symmetric ? 1 : 2); ++half) {
    AddProjectedHalf(RowView(shape.lower), {shape, matrix, half == 1}, transfer, weights, coarse_shape, interrupt, room,
                     room + transfer.reach_window * hn::Lanes(Tag()), {coarse_shape, coarse, half == 1});
  }
}

HWY_INLINE Vec AddedDiffusion(Vec lower, Vec upper) {
  const Vec excess = hn::Sub(hn::Abs(hn::Sub(lower, upper)), hn::Abs(hn::Add(lower, upper)));
  return hn::Max(hn::Mul(Splat(0.5), excess), Splat(0));
}

template <class Number>
HWY_INLINE void StabilizeInto(const MatrixShape& shape, const double* matrix, Vec scale, Number* values) {
  const MatrixRows rows(shape, matrix);
  const MatrixParts<Number> out(shape, values);
  const bool symmetric = shape.symmetric;
  for (ptrdiff_t row = 0; row < rows.size; ++row) {
    Vec diagonal = rows.diagonal(row);
    for (ptrdiff_t k = rows.starts[row], end = rows.starts[row + 1]; !symmetric && k < end; ++k) {
      const ptrdiff_t pair = rows.pairs[k];
      const Vec added = AddedDiffusion(Get(rows.parts.lower, pair), Get(rows.parts.upper, pair));
      diagonal = hn::Add(diagonal, added);
      Put(out.side(row, rows.columns[k]), pair, hn::Mul(scale, hn::Sub(rows.entry(row, k), added)));
    }
    diagonal = hn::Mul(scale, diagonal);
    Put(out.diagonal, row, std::is_same_v<Number, float> ? hn::Div(Splat(1), diagonal) : diagonal);
  }
  for (ptrdiff_t pair = 0, end = shape.lower.entries(); symmetric && pair < end; ++pair) {
    Put(out.lower, pair, hn::Mul(scale, Get(rows.parts.lower, pair)));
  }
}

void Stabilize(const MatrixShape& shape, const double* matrix, const LaneValues& scale, double* out) {
  StabilizeInto(shape, matrix, FromLanes(scale), out);
}

void StabilizeForSmoothing(const MatrixShape& shape, const double* matrix, const LaneValues& scale, float* out) {
  StabilizeInto(shape, matrix, FromLanes(scale), out);
}

}  // namespace leeway::multigrid::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace leeway::multigrid {

HWY_EXPORT(Condense);
HWY_EXPORT(SurveyMatrix);
HWY_EXPORT(WeighSources);
HWY_EXPORT(ProjectMatrix);
HWY_EXPORT(Stabilize);
HWY_EXPORT(StabilizeForSmoothing);

void Condense(const CondensationShape& shape, const double* values, double* matrix, double* multipliers) {
  HWY_DYNAMIC_DISPATCH(Condense)(shape, values, matrix, multipliers);
}

DiagonalRange SurveyMatrix(const MatrixShape& shape, const double* matrix, std::span<const int32_t> pieces,
                           double* anchors) {
  return HWY_DYNAMIC_DISPATCH(SurveyMatrix)(shape, matrix, pieces.data(), anchors);
}

void WeighSources(const MatrixShape& shape, const double* matrix, const TransferShape& transfer,
                  const Interrupt& interrupt, float* weights) {
  HWY_DYNAMIC_DISPATCH(WeighSources)(shape, matrix, transfer, interrupt, weights);
}

void ProjectMatrix(const MatrixShape& shape, const double* matrix, const TransferShape& transfer, const float* weights,
                   const MatrixShape& coarse_shape, const Interrupt& interrupt, double* room, double* coarse) {
  HWY_DYNAMIC_DISPATCH(ProjectMatrix)(shape, matrix, transfer, weights, coarse_shape, interrupt, room, coarse);
}

void Stabilize(const MatrixShape& shape, const double* matrix, const LaneValues& scale, double* out) {
  HWY_DYNAMIC_DISPATCH(Stabilize)(shape, matrix, scale, out);
}

void StabilizeForSmoothing(const MatrixShape& shape, const double* matrix, const LaneValues& scale, float* out) {
  HWY_DYNAMIC_DISPATCH(StabilizeForSmoothing)(shape, matrix, scale, out);
}

}  // namespace leeway::multigrid
#endif
