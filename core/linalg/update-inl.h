// The update that a panel sends to later ones: the lower triangle of left D^-1 right^T is subtracted from them.
#if defined(LEEWAY_CORE_LINALG_UPDATE_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef LEEWAY_CORE_LINALG_UPDATE_INL_H_
#undef LEEWAY_CORE_LINALG_UPDATE_INL_H_
#else
#define LEEWAY_CORE_LINALG_UPDATE_INL_H_
#endif

#include "base/interrupt.h"
#include "core/linalg/tile-inl.h"

HWY_BEFORE_NAMESPACE();
namespace leeway::HWY_NAMESPACE {

// Two rows of such a panel fit in the registers.
constexpr int kWidestNarrowPanel = 6;

// Where one column of an update goes.
struct TargetColumn {
  HWY_INLINE double* operator[](ptrdiff_t row) const { return entries + offsets[row]; }

  double* entries;
  const uint32_t* offsets;
};

struct Update {
  HWY_INLINE TargetColumn Target(ptrdiff_t column) const {
    return {factor + targets[column].column, row_offsets + targets[column].rows};
  }

  double* factor;
  const double* triangle;
  const double* left;
  const double* right;
  ptrdiff_t width;
  ptrdiff_t height;
  const UpdateTarget* targets;
  const uint32_t* row_offsets;
};

// A few columns of a narrow panel's update. Their rows of right D^-1 stay in registers while those of left pass by.
template <int kWidth, int kColumns>
class NarrowColumns {
 public:
  HWY_INLINE NarrowColumns(const Update& update, ptrdiff_t first) : left_(update.left), first_(first) {
    LEEWAY_UNROLL for (int k = 0; k < kWidth; ++k) {
      const Vec reciprocal = ReciprocalPivot(update.triangle, k);
      LEEWAY_UNROLL for (int j = 0; j < kColumns; ++j) {
        scaled_[j][k] = hn::Mul(Get(update.right, (first + j) * kWidth + k), reciprocal);
      }
    }
    LEEWAY_UNROLL for (int j = 0; j < kColumns; ++j) targets_[j] = update.Target(first + j);
  }

  HWY_INLINE void Subtract(ptrdiff_t height) const {
    LEEWAY_UNROLL for (int i = 0; i < kColumns; ++i) SubtractRow(first_ + i, i + 1);
    for (ptrdiff_t row = first_ + kColumns; row < height; ++row) SubtractRow(row, kColumns);
  }

 private:
  HWY_INLINE void SubtractRow(ptrdiff_t row, int columns) const {
    double* entries[kColumns];
    Vec sums[kColumns];
    LEEWAY_UNROLL for (int j = 0; j < columns; ++j) sums[j] = Get(entries[j] = targets_[j][row], 0);
    LEEWAY_UNROLL for (int k = 0; k < kWidth; ++k) {
      const Vec left = Get(left_, row * kWidth + k);
      LEEWAY_UNROLL for (int j = 0; j < columns; ++j) sums[j] = hn::NegMulAdd(left, scaled_[j][k], sums[j]);
    }
    LEEWAY_UNROLL for (int j = 0; j < columns; ++j) Put(entries[j], 0, sums[j]);
  }

  const double* left_;
  ptrdiff_t first_;
  Vec scaled_[kColumns][kWidth];
  TargetColumn targets_[kColumns];
};

// As many columns at a time as leave a few of sixteen registers free.
template <int kWidth, int kColumns = (kWidth > 4 ? 2 : 3)>
HWY_INLINE void SubtractNarrow(const Update& update) {
  ptrdiff_t first = 0;
  for (; first + kColumns <= update.height; first += kColumns) {
    NarrowColumns<kWidth, kColumns>(update, first).Subtract(update.height);
  }
  const ptrdiff_t rest = update.height - first;
  if (rest == 1) NarrowColumns<kWidth, 1>(update, first).Subtract(0);
  if (kColumns > 2 && rest == 2) NarrowColumns<kWidth, 2>(update, first).Subtract(0);
}

// With 32 registers, a larger tile reads a wide panel less often.
constexpr bool kManyRegisters = hn::MaxLanes(Tag()) == 8;
constexpr int kWideTile = kManyRegisters ? 5 : kTile;

// Some columns of a wide panel's update. Their rows of right D^-1 stay in the first-level cache while those of left
// pass by.
class WideColumns {
 public:
  static constexpr int kMaxCount = (kManyRegisters ? 2 : 5) * kWideTile;

  HWY_INLINE explicit WideColumns(const Update& update) : left_(update.left), width_(update.width) {}

  // Makes the kColumns columns from `first` on the tile of that number.
  template <int kColumns>
  HWY_INLINE void Pack(const Update& update, ptrdiff_t first, ptrdiff_t tile) {
    const auto right = Rows<kColumns, const double>::OfBlock(update.right, width_, first);
    double* scaled = EntryAt(scaled_, tile * kWideTile * width_);
    for (ptrdiff_t k = 0; k < width_; ++k) {
      const Vec r = ReciprocalPivot(update.triangle, k);
      LEEWAY_UNROLL for (int j = 0; j < kColumns; ++j) Put(scaled, k * kWideTile + j, hn::Mul(Get(right[j], k), r));
    }
    LEEWAY_UNROLL for (int j = 0; j < kColumns; ++j) targets_[tile * kWideTile + j] = update.Target(first + j);
  }

  template <int kRows, int kColumns, bool kOnDiagonal>
  HWY_INLINE void SubtractTile(ptrdiff_t row, ptrdiff_t tile) const {
    const auto left = Rows<kRows, const double>::OfBlock(left_, width_, row);
    const double* scaled = EntryAt(scaled_, tile * kWideTile * width_);
    if (kManyRegisters) PrefetchTargets<kRows, kColumns, kOnDiagonal>(row, tile);
    Vec products[kRows][kColumns];
    LEEWAY_UNROLL for (int i = 0; i < kRows; ++i) {
      LEEWAY_UNROLL for (int j = 0; j < kColumns; ++j) products[i][j] = hn::Mul(Get(left[i], 0), Get(scaled, j));
    }
    ptrdiff_t k = 1;
    do {
      LEEWAY_UNROLL for (int i = 0; i < kRows; ++i) {
        LEEWAY_UNROLL for (int j = 0; j < kColumns; ++j) {
          products[i][j] = hn::MulAdd(Get(left[i], k), Get(scaled, k * kWideTile + j), products[i][j]);
        }
      }
    } while (++k < width_);
    LEEWAY_UNROLL for (int j = 0; j < kColumns; ++j) {
      const TargetColumn target = targets_[tile * kWideTile + j];
      LEEWAY_UNROLL for (int i = kOnDiagonal ? j : 0; i < kRows; ++i) SubtractFrom(target[row + i], 0, products[i][j]);
    }
  }

 private:
  template <int kRows, int kColumns, bool kOnDiagonal>
  HWY_INLINE void PrefetchTargets(ptrdiff_t row, ptrdiff_t tile) const {
    LEEWAY_UNROLL for (int j = 0; j < kColumns; ++j) {
      const TargetColumn target = targets_[tile * kWideTile + j];
      LEEWAY_UNROLL for (int i = kOnDiagonal ? j : 0; i < kRows; ++i) __builtin_prefetch(target[row + i], 1);
    }
  }

  const double* const left_;
  const ptrdiff_t width_;
  TargetColumn targets_[kMaxCount];
  alignas(kMaxLanes * sizeof(double)) double scaled_[kMaxCount * kMaxPanelWidth * kMaxLanes];
};

template <int kColumns = 1>
HWY_INLINE void SubtractLeadingColumns(const Update& update, ptrdiff_t count, WideColumns& columns) {
  if constexpr (kColumns + 1 < kWideTile) {
    if (count != kColumns) return SubtractLeadingColumns<kColumns + 1>(update, count, columns);
  }
  columns.Pack<kColumns>(update, 0, 0);
  columns.SubtractTile<kColumns, kColumns, true>(0, 0);
  for (ptrdiff_t row = kColumns; row < update.height; row += kWideTile)
    columns.SubtractTile<kWideTile, kColumns, false>(row, 0);
}

HWY_NOINLINE inline void SubtractWide(const Update update, const Interrupt& interrupt) {
  WideColumns columns(update);
  const ptrdiff_t leading = update.height % kWideTile;
  if (leading > 0) SubtractLeadingColumns(update, leading, columns);
  for (ptrdiff_t first = leading; first < update.height && !interrupt.requested(); first += WideColumns::kMaxCount) {
    ptrdiff_t tiles = 0;
    for (ptrdiff_t row = first; row < update.height; row += kWideTile) {
      const bool on_diagonal = row < first + WideColumns::kMaxCount;
      if (on_diagonal) columns.Pack<kWideTile>(update, row, tiles);
      for (ptrdiff_t tile = 0; tile < tiles; ++tile) columns.SubtractTile<kWideTile, kWideTile, false>(row, tile);
      if (on_diagonal) columns.SubtractTile<kWideTile, kWideTile, true>(row, tiles++);
    }
  }
}

}  // namespace leeway::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
