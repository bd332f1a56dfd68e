// Right-looking supernodal factorisation without pivoting, in lanes.
//
// It is written for two factors, each updated with the help of the other. For a symmetric matrix they are one and the
// same, and the mirrored half of the work is skipped.
#include <algorithm>
#include <cstring>

#include "core/linalg/kernels.h"

// clang-format off
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/linalg/factor_kernels.cc"
#include <hwy/foreach_target.h>
#include "core/linalg/update-inl.h"
// clang-format on

HWY_BEFORE_NAMESPACE();
namespace leeway::HWY_NAMESPACE {
namespace {

// A pivot is unremarkable between these multiples of its diagonal entry.
constexpr double kLeastPivot = 1e-4;
constexpr double kGreatestPivot = 8;

// Compares the pivots, column by column, with the diagonal entries that they started as.
struct PivotWatch {
  HWY_INLINE void Next(Vec reciprocal_pivot) {
    const Vec ratio = hn::Mul(Get(values, *diagonal_entry++), reciprocal_pivot);
    const auto plain = hn::And(hn::Gt(ratio, Splat(1 / kGreatestPivot)), hn::Lt(ratio, Splat(1 / kLeastPivot)));
    doubts = hn::Or(doubts, hn::IfThenZeroElse(plain, Splat(1)));
  }

  const double* values;
  const int32_t* diagonal_entry;
  Vec doubts;
};

constexpr int LeadingTile(int size) { return (size - 1) % kTile + 1; }

// X <- X T^-T on the first `width` columns of a few rows.
template <int kRows, int kLead>
HWY_INLINE void SubstituteRows(const Rows<kRows>& x, double* triangle, ptrdiff_t width) {
  SubstituteTile<kRows, kLead, true>(x, triangle, 0);
  for (ptrdiff_t first = kLead; first < width; first += kTile) SubstituteTile<kRows, kTile, false>(x, triangle, first);
}

// The same on all rows below a triangle.
template <int kLead>
HWY_INLINE void SubstituteBlock(double* block, ptrdiff_t height, double* triangle, ptrdiff_t width) {
  ptrdiff_t i = 0;
  if (width > kLead) {
    for (; i + kTile <= height; i += kTile) {
      SubstituteRows<kTile, kLead>(Rows<kTile>::OfBlock(block, width, i), triangle, width);
    }
    if (i + 2 == height) return SubstituteRows<2, kLead>(Rows<2>::OfBlock(block, width, i), triangle, width);
  }
  for (; i < height; ++i) SubstituteRows<1, kLead>(Rows<1>::OfBlock(block, width, i), triangle, width);
}

template <bool kSymmetric>
class Factorizer {
 public:
  Factorizer(const PanelPlan& plan, const double* values, const Interrupt& interrupt, double* factors)
      : plan_(plan),
        values_(values),
        interrupt_(interrupt),
        lower_(factors),
        upper_(kSymmetric ? factors : EntryAt(factors, plan.factor_entries)) {}

  PerLane<bool> Run() {
    for (const Stage& stage : plan_.stages) {
      if (interrupt_.requested()) break;
      FillIn(stage);
      for (const PanelBatch& batch : stage.batches) {
        if (!interrupt_.requested()) Eliminate(batch);
      }
    }
    PerLane<bool> doubtful;
    for (int lane = 0; lane < kMaxLanes; ++lane) doubtful[lane] = doubts_[lane] != 0;
    return doubtful;
  }

 private:
  static constexpr int kSides = kSymmetric ? 1 : 2;

  void FillIn(const Stage& stage) const {
    for (const auto [begin, end] : stage.zeros) {
      const size_t bytes = (end - begin) * hn::Lanes(Tag()) * sizeof(double);
      std::memset(EntryAt(lower_, begin), 0, bytes);
      if (!kSymmetric) std::memset(EntryAt(upper_, begin), 0, bytes);
    }
    double* const factors = lower_;
    const double* const values = values_;
    for (const auto [entry, offset] : stage.copies) Put(factors + offset, 0, Get(values, entry));
  }

  template <int kWidth = 1>
  HWY_INLINE void Eliminate(const PanelBatch& batch) {
    const int width = batch.first.width;
    if constexpr (kWidth <= kWidestNarrowPanel) {
      if (width != kWidth) return Eliminate<kWidth + 1>(batch);
      if (kWidth == 1 && batch.first.height == kCommonHeight) return EliminateBatch<1, 1, kCommonHeight>(batch);
      EliminateBatch<LeadingTile(kWidth), kWidth>(batch);
    } else {
      if (LeadingTile(width) == 1) return EliminateBatch<1>(batch);
      if (LeadingTile(width) == 2) return EliminateBatch<2>(batch);
      EliminateBatch<3>(batch);
    }
  }

  // Most panels are narrow, and a width that is known removes their inner loops.
  template <int kLead, int kKnownWidth = 0, int kKnownHeight = 0>
  HWY_NOINLINE void EliminateBatch(const PanelBatch& batch) {
    const ptrdiff_t width = kKnownWidth > 0 ? kKnownWidth : batch.first.width;
    const ptrdiff_t height = kKnownHeight > 0 ? kKnownHeight : batch.first.height;
    const ptrdiff_t entries = TriangleEntries(width) + width * height;
    const ptrdiff_t begin = batch.first.offset;
    const ptrdiff_t end = begin + batch.count * entries;
    double* const factors[] = {lower_, kSymmetric ? lower_ : upper_};

    PivotWatch watch{values_, plan_.diagonal_entries.data() + batch.first.first_column, Get(doubts_, 0)};
    Update update{.width = width,
                  .height = height,
                  .targets = plan_.targets.data() + batch.first.first_row,
                  .row_offsets = plan_.row_offsets.data() + batch.first_row_offset};
    for (ptrdiff_t panel = begin; panel < end; panel += entries, update.targets += height) {
      const ptrdiff_t block = panel + TriangleEntries(width);
      FactorTriangle<kLead>(EntryAt(factors[0], panel), EntryAt(factors[1], panel), width, watch);
      for (int side = 0; side < kSides && kKnownWidth != 1; ++side) {
        SubstituteBlock<kLead>(EntryAt(factors[side], block), height, EntryAt(factors[1 - side], panel), width);
      }
      for (int side = 0; side < kSides; ++side) {
        update.factor = factors[side];
        update.triangle = EntryAt(factors[side], panel);
        update.left = EntryAt(factors[side], block);
        update.right = EntryAt(factors[1 - side], block);
        if constexpr (kKnownWidth > 0) {
          SubtractNarrow<kKnownWidth>(update);
        } else {
          SubtractWide(update, interrupt_);
        }
      }
    }
    Put(doubts_, 0, watch.doubts);
  }

  template <int kLead>
  static HWY_INLINE void FactorTriangle(double* lower, double* upper, ptrdiff_t width, PivotWatch& watch) {
    FactorDiagonalTile<kLead, true>(lower, upper, 0, watch);
    for (ptrdiff_t first = kLead; first < width; first += kTile) {
      for (int side = 0; side < kSides; ++side) {
        SubstituteRows<kTile, kLead>(Rows<kTile>::OfTriangle(side == 0 ? lower : upper, first),
                                     side == 0 ? upper : lower, first);
      }
      FactorDiagonalTile<kTile, false>(lower, upper, first, watch);
    }
  }

  // Factorises the tile on the diagonal at `first`. To its left its rows lack only the division by the pivots.
  template <int kSize, bool kLeading>
  static HWY_INLINE void FactorDiagonalTile(double* lower, double* upper, ptrdiff_t first, PivotWatch& watch) {
    const Rows<kSize> rows[] = {Rows<kSize>::OfTriangle(lower, first), Rows<kSize>::OfTriangle(upper, first)};
    Vec tile[kSides][kSize][kSize];
    LEEWAY_UNROLL for (int side = 0; side < kSides; ++side) {
      LEEWAY_UNROLL for (int i = 0; i < kSize; ++i) {
        LEEWAY_UNROLL for (int j = 0; j <= i; ++j) tile[side][i][j] = Get(rows[side][i], first + j);
      }
    }
    for (ptrdiff_t k = 0; !kLeading && k < first; ++k) {
      Vec column[kSides][kSize];
      LEEWAY_UNROLL for (int side = 0; side < kSides; ++side) {
        LEEWAY_UNROLL for (int i = 0; i < kSize; ++i) column[side][i] = Get(rows[side][i], k);
      }
      EliminateColumn(column, ReciprocalPivot(lower, k), 0, rows, k, tile);
    }
    LEEWAY_UNROLL for (int k = 0; k < kSize; ++k) {
      const Vec reciprocal = hn::Div(Splat(1), tile[0][k][k]);
      watch.Next(reciprocal);
      Vec column[kSides][kSize];
      LEEWAY_UNROLL for (int side = 0; side < kSides; ++side) {
        Put(rows[side][k], first + k, reciprocal);
        LEEWAY_UNROLL for (int i = k + 1; i < kSize; ++i) column[side][i] = tile[side][i][k];
      }
      EliminateColumn(column, reciprocal, k + 1, rows, first + k, tile);
    }
  }

  // Stores column k of the rows from `top` on, divided by its pivot, and subtracts its part from those rows' tile.
  template <int kSize>
  static HWY_INLINE void EliminateColumn(const Vec (&column)[kSides][kSize], Vec reciprocal, int top,
                                         const Rows<kSize> (&rows)[2], ptrdiff_t k, Vec (&tile)[kSides][kSize][kSize]) {
    LEEWAY_UNROLL for (int side = 0; side < kSides; ++side) {
      LEEWAY_UNROLL for (int i = top; i < kSize; ++i) {
        const Vec multiplier = hn::Mul(column[side][i], reciprocal);
        Put(rows[side][i], k, multiplier);
        LEEWAY_UNROLL for (int j = top; j <= i; ++j) {
          tile[side][i][j] = hn::NegMulAdd(multiplier, column[kSides - 1 - side][j], tile[side][i][j]);
        }
      }
    }
  }

  const PanelPlan& plan_;
  const double* values_;
  const Interrupt& interrupt_;
  double* lower_;
  double* upper_;
  alignas(kMaxLanes * sizeof(double)) double doubts_[kMaxLanes] = {};
};

}  // namespace

void FactorizeInLanes(const PanelPlan& plan, const double* values, const Interrupt& interrupt, double* factors,
                      PerLane<bool>& doubtful) {
  doubtful = plan.symmetric ? Factorizer<true>(plan, values, interrupt, factors).Run()
                            : Factorizer<false>(plan, values, interrupt, factors).Run();
}

}  // namespace leeway::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace leeway {

HWY_EXPORT(FactorizeInLanes);

PerLane<bool> FactorizePanels(const PanelPlan& plan, const double* values, const Interrupt& interrupt,
                              double* factors) {
  PerLane<bool> doubtful;
  HWY_DYNAMIC_DISPATCH(FactorizeInLanes)(plan, values, interrupt, factors, doubtful);
  return doubtful;
}

}  // namespace leeway
#endif
