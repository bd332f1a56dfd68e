#include "core/multigrid/refill_kernels.h"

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
  // How strongly a pair pulls its two unknowns together: minus its mean, if that is positive.
  HWY_INLINE Vec pull(ptrdiff_t k) const {
    ForeseeAll(pairs[k] + kAhead, parts.lower, parts.upper);
    return hn::Max(hn::Mul(Splat(-0.5), hn::Add(Get(parts.lower, pairs[k]), Get(parts.upper, pairs[k]))), Splat(0));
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

void SurveyMatrix(const MatrixShape& shape, const double* matrix, const int32_t* pieces, double* anchors,
                  LaneValues& result) {
  constexpr double kRoundingOfRowSum = 4e-15;
  const MatrixRows rows(shape, matrix);
  Vec total = Splat(0);
  for (ptrdiff_t row = 0; row < rows.size; ++row) {
    const Vec size = hn::Abs(rows.diagonal(row));
    const Vec sum = rows.sum(row);
    const auto anchored = hn::Gt(hn::Abs(sum), hn::Mul(Splat(kRoundingOfRowSum), size));
    Put(anchors, pieces[row], hn::IfThenElse(anchored, Splat(1), Get(anchors, pieces[row])));
    total = hn::Add(total, hn::MulAdd(sum, Splat(0), size));
  }
  result = ToLanes(total);
}

// Each neighbour k of an interpolated unknown i is taken as the mean of i and of i's sources, weighted by their pulls
// on k. Row i of the matrix then gives i in terms of the sources alone.
class SourceWeigher {
 public:
  HWY_INLINE SourceWeigher(const MatrixShape& shape, const double* matrix, const TransferShape& transfer, double* room)
      : rows_(shape, matrix),
        sources_(transfer.sources),
        originals_(transfer.originals.data()),
        totals_(room),
        shares_(room + shape.size() * hn::Lanes(Tag())) {
    Clear(room, 2 * rows_.size);
  }

  HWY_INLINE void Weigh(ptrdiff_t row, float* weights) const {
    const ptrdiff_t first = sources_.starts[row];
    const ptrdiff_t last = sources_.starts[row + 1];
    if (first == last) return;
    if (source(first) == row) return Put(weights, first, Splat(1));
    ShareOutNeighbours(row, first, last);
    // Keeps the weights defined for a sample in which no source pulls at all.
    const Vec least = hn::Mul(Splat(1e-10), hn::Abs(rows_.diagonal(row)));
    Vec total = hn::Max(rows_.sum(row), Splat(0));
    for (ptrdiff_t s = first; s < last; ++s) {
      const ptrdiff_t j = source(s);
      Vec pull = hn::Add(Get(totals_, j), least);
      for (ptrdiff_t k = rows_.starts[j], end = rows_.starts[j + 1]; k < end; ++k) {
        pull = hn::MulAdd(Get(shares_, rows_.columns[k]), rows_.pull(k), pull);
      }
      Put(totals_, j, pull);
      total = hn::Add(total, pull);
    }
    const Vec inverse = hn::Div(Splat(1), total);
    for (ptrdiff_t s = first; s < last; ++s) Put(weights, s, hn::Mul(Get(totals_, source(s)), inverse));
    for (ptrdiff_t k = rows_.starts[row], end = rows_.starts[row + 1]; k < end; ++k) {
      Put(shares_, rows_.columns[k], Splat(0));
    }
  }

 private:
  HWY_INLINE ptrdiff_t source(ptrdiff_t s) const { return originals_[sources_.columns[s]]; }

  // Leaves in shares_[k] the row's pull on each neighbour k that is no source, over all the pulls on k, and in
  // totals_[j] the row's own pull on each source j.
  HWY_INLINE void ShareOutNeighbours(ptrdiff_t row, ptrdiff_t first, ptrdiff_t last) const {
    const ptrdiff_t row_begin = rows_.starts[row];
    const ptrdiff_t row_end = rows_.starts[row + 1];
    for (ptrdiff_t k = row_begin; k < row_end; ++k) {
      ForeseeAll(rows_.columns[k] + kAhead, totals_, shares_);
      Put(totals_, rows_.columns[k], hn::Add(rows_.pull(k), Splat(1e-300)));
    }
    for (ptrdiff_t s = first; s < last; ++s) {
      for (ptrdiff_t j = source(s), k = rows_.Enter(j), end = rows_.starts[j + 1]; k < end; ++k) {
        Put(totals_, rows_.columns[k], hn::Add(Get(totals_, rows_.columns[k]), rows_.pull(k)));
      }
    }
    for (ptrdiff_t k = row_begin; k < row_end; ++k) {
      Put(shares_, rows_.columns[k], hn::Div(rows_.pull(k), Get(totals_, rows_.columns[k])));
    }
    for (ptrdiff_t s = first; s < last; ++s) {
      Put(shares_, source(s), Splat(0));
      Put(totals_, source(s), Splat(0));
    }
    for (ptrdiff_t k = row_begin; k < row_end; ++k) Put(totals_, rows_.columns[k], rows_.pull(k));
  }

  const MatrixRows rows_;
  const RowView sources_;
  const int32_t* const originals_;
  double* const totals_;
  // 0 between rows.
  double* const shares_;
};

void WeighSources(const MatrixShape& shape, const double* matrix, const TransferShape& transfer,
                  const Interrupt& interrupt, double* room, float* weights) {
  const SourceWeigher weigher(shape, matrix, transfer, room);
  for (ptrdiff_t row = 0, size = shape.size(); row < size && !interrupt.requested(); ++row) weigher.Weigh(row, weights);
}

// The entry, which is left at 0 for the next row.
HWY_INLINE Vec TakeOut(double* array, ptrdiff_t index) {
  const Vec value = Get(array, index);
  Put(array, index, Splat(0));
  return value;
}

// Row by row: a row of P^T A is gathered in `reached`, and its product with P in `projected`.
void ProjectMatrix(const MatrixShape& shape, const double* matrix, const TransferShape& transfer, const float* weights,
                   const MatrixShape& coarse_shape, const Interrupt& interrupt, double* room, double* coarse) {
  const MatrixRows rows(shape, matrix);
  const RowView sources(transfer.sources), targets(transfer.targets), reach(transfer.reach);
  const RowView coarse_rows(coarse_shape.neighbours);
  const int32_t* coarse_pairs = coarse_shape.pairs.data();
  const MatrixParts<double> out(coarse_shape, coarse);
  double* reached = room;
  double* projected = room + rows.size * hn::Lanes(Tag());
  Clear(room, rows.size + coarse_rows.size);
  for (ptrdiff_t row = 0; row < coarse_rows.size && !interrupt.requested(); ++row) {
    for (ptrdiff_t t = targets.Enter(row), last = targets.starts[row + 1]; t < last; ++t) {
      const ptrdiff_t i = targets.columns[t];
      const Vec weight = Get(weights, transfer.target_entries[t]);
      AddProduct(reached, i, weight, rows.diagonal(i));
      for (ptrdiff_t k = rows.Enter(i), end = rows.starts[i + 1]; k < end; ++k) {
        AddProduct(reached, rows.columns[k], weight, rows.entry(i, k));
      }
    }
    for (ptrdiff_t t = reach.Enter(row), last = reach.starts[row + 1]; t < last; ++t) {
      const ptrdiff_t i = reach.columns[t];
      Foresee(reached, i + kAhead);
      Foresee(weights, sources.starts[i] + kAhead);
      Foresee(projected, sources.LastColumnBefore(i) + kAhead);
      const Vec value = TakeOut(reached, i);
      for (ptrdiff_t s = sources.Enter(i), end = sources.starts[i + 1]; s < end; ++s) {
        AddProduct(projected, sources.columns[s], value, Get(weights, s));
      }
    }
    Put(out.diagonal, row, TakeOut(projected, row));
    for (ptrdiff_t k = coarse_rows.starts[row], end = coarse_rows.starts[row + 1]; k < end; ++k) {
      Put(out.side(row, coarse_rows.columns[k]), coarse_pairs[k], TakeOut(projected, coarse_rows.columns[k]));
    }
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

LaneValues SurveyMatrix(const MatrixShape& shape, const double* matrix, std::span<const int32_t> pieces,
                        double* anchors) {
  LaneValues result;
  HWY_DYNAMIC_DISPATCH(SurveyMatrix)(shape, matrix, pieces.data(), anchors, result);
  return result;
}

void WeighSources(const MatrixShape& shape, const double* matrix, const TransferShape& transfer,
                  const Interrupt& interrupt, double* room, float* weights) {
  HWY_DYNAMIC_DISPATCH(WeighSources)(shape, matrix, transfer, interrupt, room, weights);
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
