// Right-looking supernodal Cholesky and LU factorisation, in lanes.
//
// Both are written for two factors, A = L U^T, each updated with the help of the other. For Cholesky they are one and
// the same, and the mirrored half of the work is skipped; for LU, L has a unit diagonal.
#include <algorithm>
#include <cstring>

#include "core/linalg/kernels.h"

// clang-format off
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/linalg/factor_kernels.cc"
#include <hwy/foreach_target.h>
#include "core/linalg/tile-inl.h"
// clang-format on

HWY_BEFORE_NAMESPACE();
namespace leeway::HWY_NAMESPACE {
namespace {

// Nine sums and their operands fit in sixteen registers. Sizes that are no multiple start with a smaller tile.
constexpr int kTile = 3;

// The rows that an update holds in the first-level cache while the others stream past.
constexpr int kCachedRows = 5 * kTile;

// A pivot is unremarkable between these multiples of its diagonal entry.
constexpr double kLeastPivot = 1e-4;
constexpr double kGreatestPivot = 8;

HWY_INLINE int LeadingTile(int size) { return (size - 1) % kTile + 1; }

// X <- X T^-T on the first `width` columns of a few rows.
template <int kRows, int kLead>
HWY_INLINE void SubstituteRows(const Rows<kRows>& x, double* triangle, int width) {
  SubstituteTile<kRows, kLead>(x, triangle, 0);
  for (ptrdiff_t first = kLead; first < width; first += kTile) {
    SubstituteTile<kRows, kTile>(x, triangle, first);
  }
}

// The same on all rows below a triangle.
template <int kLead>
HWY_INLINE void SubstituteBlock(double* block, int height, double* triangle, int width) {
  int i = 0;
  if (width > kLead) {
    for (; i + kTile <= height; i += kTile) {
      SubstituteRows<kTile, kLead>(Rows<kTile>::OfBlock(block, width, i), triangle, width);
    }
  }
  for (; i < height; ++i) SubstituteRows<1, kLead>(Rows<1>::OfBlock(block, width, i), triangle, width);
}

// Subtracts the lower triangle of (left right^T) from the panels that it falls in.
struct Update {
  template <int kRows, int kColumns, bool kOnDiagonal>
  HWY_INLINE void SubtractTile(ptrdiff_t row, ptrdiff_t column) const {
    Vec products[kRows][kColumns];
    MultiplyRows(Rows<kRows>::OfBlock(left, width, row), Rows<kColumns>::OfBlock(right, width, column), width,
                 products);
    LEEWAY_UNROLL for (int j = 0; j < kColumns; ++j) {
      const UpdateTarget target = targets[column + j];
      double* const entries = EntryAt(factor, target.column);
      const uint32_t* const offsets = row_offsets + (target.rows + row);
      LEEWAY_UNROLL for (int i = kOnDiagonal ? j : 0; i < kRows; ++i) SubtractFrom(entries, offsets[i], products[i][j]);
    }
  }

  template <int kColumns>
  HWY_INLINE void SubtractColumns(int column) const {
    SubtractTile<kColumns, kColumns, true>(column, column);
    for (int row = column + kColumns; row < height; row += kTile) SubtractTile<kTile, kColumns, false>(row, column);
  }

  // Returns the number of columns done, after which whole tiles remain.
  HWY_INLINE int SubtractLeadingColumns() const {
    const int count = height % kTile;
    if (count == 1) SubtractColumns<1>(0);
    if (count == 2) SubtractColumns<2>(0);
    return count;
  }

  HWY_INLINE void SubtractNarrow() const {
    for (int column = SubtractLeadingColumns(); column < height; column += kTile) SubtractColumns<kTile>(column);
  }

  HWY_NOINLINE void SubtractWide(const Interrupt& interrupt) const {
    const Update update = *this;  // A local copy, which the stores cannot alias.
    for (int first = update.SubtractLeadingColumns(); first < height && !interrupt.requested(); first += kCachedRows) {
      for (int row = first; row < update.height; row += kTile) {
        const int end = std::min(row, first + kCachedRows);
        for (int column = first; column < end; column += kTile) update.SubtractTile<kTile, kTile, false>(row, column);
        if (row < first + kCachedRows) update.SubtractTile<kTile, kTile, true>(row, row);
      }
    }
  }

  double* factor;
  double* left;
  double* right;
  int width;
  int height;
  const UpdateTarget* targets;
  const uint32_t* row_offsets;
};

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
      for (const Batch& batch : stage.batches) {
        if (!interrupt_.requested()) Eliminate(batch);
      }
    }
    PerLane<bool> doubtful;
    for (int lane = 0; lane < kMaxLanes; ++lane) doubtful[lane] = doubts_[lane] != 0;
    return doubtful;
  }

 private:
  void FillIn(const Stage& stage) const {
    for (const auto [begin, end] : stage.zeros) {
      const size_t bytes = (end - begin) * hn::Lanes(Tag()) * sizeof(double);
      std::memset(EntryAt(lower_, begin), 0, bytes);
      if (!kSymmetric) std::memset(EntryAt(upper_, begin), 0, bytes);
    }
    double* const factors = lower_;
    const double* const values = values_;
    for (const auto [entry, offset] : stage.copies) Put(factors, offset, Get(values, entry));
  }

  HWY_INLINE void Eliminate(const Batch& batch) {
    const int width = batch.first.width;
    if (width == 1 && batch.first.height == 4)
      return EliminateBatch<1, true, 4>(batch);  // Half of a 5-point stencil's.
    if (width == 1) return EliminateBatch<1, true>(batch);
    if (width == 2) return EliminateBatch<2, true>(batch);
    if (width == 3) return EliminateBatch<3, true>(batch);
    if (LeadingTile(width) == 1) return EliminateBatch<1, false>(batch);
    if (LeadingTile(width) == 2) return EliminateBatch<2, false>(batch);
    EliminateBatch<3, false>(batch);
  }

  // A narrow panel is its leading tile alone. Most panels are, and a constant width removes their inner loops.
  // The triangles go first, so that their divisions overlap.
  template <int kLead, bool kNarrow, int kKnownHeight = 0>
  HWY_NOINLINE void EliminateBatch(const Batch& batch) {
    const int width = kNarrow ? kLead : batch.first.width;
    const int height = kKnownHeight > 0 ? kKnownHeight : batch.first.height;
    const ptrdiff_t entries = TriangleEntries(width) + ptrdiff_t{width} * height;
    const ptrdiff_t begin = batch.first.offset;
    const ptrdiff_t end = begin + batch.count * entries;
    double* const factors[] = {lower_, kSymmetric ? lower_ : upper_};

    const int32_t* diagonal = plan_.diagonal_entries.data() + batch.first.first_column;
    for (ptrdiff_t panel = begin; panel < end; panel += entries, diagonal += width) {
      FactorTriangle<kLead>(EntryAt(factors[0], panel), EntryAt(factors[1], panel), width, diagonal);
    }

    Update update{.width = width,
                  .height = height,
                  .targets = plan_.targets.data() + batch.first.first_row,
                  .row_offsets = plan_.row_offsets.data() + batch.first_row_offset};
    for (ptrdiff_t panel = begin; panel < end; panel += entries, update.targets += height) {
      const ptrdiff_t block = panel + TriangleEntries(width);
      for (int side = 0; side < kSides; ++side) {
        SubstituteBlock<kLead>(EntryAt(factors[side], block), height, EntryAt(factors[1 - side], panel), width);
      }
      for (int side = 0; side < kSides; ++side) {
        update.factor = factors[side];
        update.left = EntryAt(factors[side], block);
        update.right = EntryAt(factors[1 - side], block);
        kNarrow ? update.SubtractNarrow() : update.SubtractWide(interrupt_);
      }
    }
  }

  // `diagonal` lists the pattern's entries on the triangle's diagonal.
  template <int kLead>
  HWY_INLINE void FactorTriangle(double* lower, double* upper, int width, const int32_t* diagonal) {
    FactorDiagonalTile<kLead>(lower, upper, 0, diagonal);
    for (int first = kLead; first < width; first += kTile) {
      for (int side = 0; side < kSides; ++side) {
        SubstituteRows<kTile, kLead>(Rows<kTile>::OfTriangle(side == 0 ? lower : upper, first),
                                     side == 0 ? upper : lower, first);
      }
      FactorDiagonalTile<kTile>(lower, upper, first, diagonal);
    }
  }

  // Factorises the tile on the diagonal at `first`, whose rows are final to its left.
  template <int kSize>
  HWY_INLINE void FactorDiagonalTile(double* lower, double* upper, ptrdiff_t first, const int32_t* diagonal) {
    const auto l = Rows<kSize>::OfTriangle(lower, first);
    const auto u = Rows<kSize>::OfTriangle(upper, first);
    Vec l_tile[kSize][kSize];
    Vec u_tile[kSize][kSize];
    LoadReducedTile(l, u, first, l_tile);
    if (!kSymmetric) LoadReducedTile(u, l, first, u_tile);
    const auto& mirror = kSymmetric ? l_tile : u_tile;
    LEEWAY_UNROLL for (int k = 0; k < kSize; ++k) {
      const Vec pivot = l_tile[k][k];
      const Vec reciprocal = hn::Div(Splat(1), kSymmetric ? hn::Sqrt(pivot) : pivot);
      Watch(kSymmetric ? hn::Mul(reciprocal, reciprocal) : reciprocal, diagonal[first + k]);
      if (!kSymmetric) Put(l[k], first + k, Splat(1));
      Put(u[k], first + k, reciprocal);
      LEEWAY_UNROLL for (int i = k + 1; i < kSize; ++i) {
        l_tile[i][k] = hn::Mul(l_tile[i][k], reciprocal);
        Put(l[i], first + k, l_tile[i][k]);
        if (!kSymmetric) Put(u[i], first + k, u_tile[i][k]);
        LEEWAY_UNROLL for (int j = k + 1; j <= i; ++j) {
          l_tile[i][j] = hn::NegMulAdd(l_tile[i][k], mirror[j][k], l_tile[i][j]);
          if (!kSymmetric) u_tile[i][j] = hn::NegMulAdd(u_tile[i][k], l_tile[j][k], u_tile[i][j]);
        }
      }
    }
  }

  // tile[i][j] <- a_i,first+j - sum over k < first of a_ik b_jk, for j <= i.
  template <int kSize>
  static HWY_INLINE void LoadReducedTile(const Rows<kSize>& a, const Rows<kSize>& b, ptrdiff_t first,
                                         Vec (&tile)[kSize][kSize]) {
    if (first > 0) MultiplyRows(a, b, first, tile);
    LEEWAY_UNROLL for (int i = 0; i < kSize; ++i) {
      LEEWAY_UNROLL for (int j = 0; j <= i; ++j) {
        tile[i][j] = first > 0 ? hn::Sub(Get(a[i], first + j), tile[i][j]) : Get(a[i], j);
      }
    }
  }

  HWY_INLINE void Watch(Vec reciprocal_pivot, int32_t diagonal_entry) {
    const Vec ratio = hn::Mul(Get(values_, diagonal_entry), reciprocal_pivot);
    const auto plain = hn::And(hn::Gt(ratio, Splat(1 / kGreatestPivot)), hn::Lt(ratio, Splat(1 / kLeastPivot)));
    if (HWY_UNLIKELY(!hn::AllTrue(Tag(), plain))) Put(doubts_, 0, hn::IfThenElse(plain, Get(doubts_, 0), Splat(1)));
  }

  static constexpr int kSides = kSymmetric ? 1 : 2;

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
