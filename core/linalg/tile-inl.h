// Small blocks that stay in registers, shared by the factorisation and the solves.
#if defined(LEEWAY_CORE_LINALG_TILE_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef LEEWAY_CORE_LINALG_TILE_INL_H_
#undef LEEWAY_CORE_LINALG_TILE_INL_H_
#else
#define LEEWAY_CORE_LINALG_TILE_INL_H_
#endif

#include "core/lanes/vector-inl.h"
#include "core/linalg/panel_plan.h"

HWY_BEFORE_NAMESPACE();
namespace leeway::HWY_NAMESPACE {

// Nine sums and their operands fit in sixteen registers. Sizes that are no multiple start with a smaller tile.
constexpr int kTile = 3;

// Half of the columns of a 5-point stencil are panels of their own with this height.
constexpr int kCommonHeight = 4;

// The address of entry `index` of an array in lanes.
template <class Double>
HWY_INLINE Double* EntryAt(Double* array, ptrdiff_t index) {
  return array + index * static_cast<ptrdiff_t>(hn::Lanes(Tag()));
}

HWY_INLINE Vec ReciprocalPivot(const double* triangle, ptrdiff_t k) { return Get(triangle, TriangleEntries(k) + k); }

// A few consecutive rows of a panel.
template <int kCount, class Double = double>
struct Rows {
  // Rows first, first + 1, ... of a dense block.
  static HWY_INLINE Rows OfBlock(Double* block, ptrdiff_t width, ptrdiff_t first) {
    Rows rows;
    LEEWAY_UNROLL for (int i = 0; i < kCount; ++i) rows.row[i] = EntryAt(block, (first + i) * width);
    return rows;
  }

  // The same of a packed triangle.
  static HWY_INLINE Rows OfTriangle(Double* triangle, ptrdiff_t first) {
    Rows rows;
    rows.row[0] = EntryAt(triangle, TriangleEntries(first));
    LEEWAY_UNROLL for (int i = 1; i < kCount; ++i) rows.row[i] = EntryAt(rows.row[i - 1], first + i);
    return rows;
  }

  HWY_INLINE Double* operator[](int i) const { return row[i]; }

  Double* row[kCount];
};

// tile[i][j] <- tile[i][j] - sum over k < depth of a[i][k] b[j][k], for depth >= 1. The compiler drops those never
// read.
template <int kRows, int kColumns, class A, class B>
HWY_INLINE void SubtractRowProducts(const A& a, const B& b, ptrdiff_t depth, Vec (&tile)[kRows][kColumns]) {
  ptrdiff_t k = 0;
  do {
    LEEWAY_UNROLL for (int i = 0; i < kRows; ++i) {
      LEEWAY_UNROLL for (int j = 0; j < kColumns; ++j) tile[i][j] =
          hn::NegMulAdd(Get(a[i], k), Get(b[j], k), tile[i][j]);
    }
  } while (++k < depth);
}

// Columns first, ..., first + kColumns - 1 of X <- X T^-T for a triangle with a unit diagonal, given the earlier ones:
// x_ij <- x_ij - sum over k < j of x_ik t_jk.
template <int kRows, int kColumns, bool kLeading, class Double>
HWY_INLINE void SubstituteTile(const Rows<kRows>& x, Double* triangle, ptrdiff_t first) {
  const auto t = Rows<kColumns, Double>::OfTriangle(triangle, first);
  Vec tile[kRows][kColumns];
  LEEWAY_UNROLL for (int i = 0; i < kRows; ++i) {
    LEEWAY_UNROLL for (int j = 0; j < kColumns; ++j) tile[i][j] = Get(x[i], first + j);
  }
  if (!kLeading) SubtractRowProducts(x, t, first, tile);
  LEEWAY_UNROLL for (int j = 0; j < kColumns; ++j) {
    LEEWAY_UNROLL for (int k = 0; k < j; ++k) {
      const Vec multiplier = Get(t[j], first + k);
      LEEWAY_UNROLL for (int i = 0; i < kRows; ++i) tile[i][j] = hn::NegMulAdd(tile[i][k], multiplier, tile[i][j]);
    }
  }
  LEEWAY_UNROLL for (int i = 0; i < kRows; ++i) {
    LEEWAY_UNROLL for (int j = kLeading ? 1 : 0; j < kColumns; ++j) Put(x[i], first + j, tile[i][j]);
  }
}

HWY_INLINE void SubtractFrom(double* array, ptrdiff_t index, Vec value) {
  Put(array, index, hn::Sub(Get(array, index), value));
}

}  // namespace leeway::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
