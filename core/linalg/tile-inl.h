// Small blocks that stay in registers, shared by the factorisation and the solves.
#if defined(LEEWAY_CORE_LINALG_TILE_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef LEEWAY_CORE_LINALG_TILE_INL_H_
#undef LEEWAY_CORE_LINALG_TILE_INL_H_
#else
#define LEEWAY_CORE_LINALG_TILE_INL_H_
#endif

#include "core/lanes/vector-inl.h"
#include "core/linalg/panel_plan.h"

// An array of vectors stays in registers only if every loop over it is unrolled.
#define LEEWAY_UNROLL _Pragma("GCC unroll 16")

HWY_BEFORE_NAMESPACE();
namespace leeway::HWY_NAMESPACE {

// The address of entry `index` of an array in lanes.
template <class Double>
HWY_INLINE Double* EntryAt(Double* array, ptrdiff_t index) {
  return array + index * static_cast<ptrdiff_t>(hn::Lanes(Tag()));
}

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

// products[i][j] <- sum over k < depth of a[i][k] b[j][k], for depth >= 1. The compiler drops those never read.
template <int kRows, int kColumns, class A, class B>
HWY_INLINE void MultiplyRows(const A& a, const B& b, ptrdiff_t depth, Vec (&products)[kRows][kColumns]) {
  LEEWAY_UNROLL for (int i = 0; i < kRows; ++i) {
    LEEWAY_UNROLL for (int j = 0; j < kColumns; ++j) products[i][j] = hn::Mul(Get(a[i], 0), Get(b[j], 0));
  }
  for (ptrdiff_t k = 1; k < depth; ++k) {
    LEEWAY_UNROLL for (int i = 0; i < kRows; ++i) {
      LEEWAY_UNROLL for (int j = 0; j < kColumns; ++j) {
        products[i][j] = hn::MulAdd(Get(a[i], k), Get(b[j], k), products[i][j]);
      }
    }
  }
}

// Columns first, ..., first + kColumns - 1 of X <- X T^-T, given the earlier ones:
// x_ij <- (x_ij - sum over k < j of x_ik t_jk) / t_jj.
template <int kRows, int kColumns, class Double>
HWY_INLINE void SubstituteTile(const Rows<kRows>& x, Double* triangle, ptrdiff_t first) {
  const auto t = Rows<kColumns, Double>::OfTriangle(triangle, first);
  Vec tile[kRows][kColumns];
  if (first > 0) MultiplyRows(x, t, first, tile);
  LEEWAY_UNROLL for (int j = 0; j < kColumns; ++j) {
    LEEWAY_UNROLL for (int i = 0; i < kRows; ++i) {
      Vec rest = first > 0 ? hn::Sub(Get(x[i], first + j), tile[i][j]) : Get(x[i], j);
      LEEWAY_UNROLL for (int k = 0; k < j; ++k) rest = hn::NegMulAdd(tile[i][k], Get(t[j], first + k), rest);
      tile[i][j] = hn::Mul(rest, Get(t[j], first + j));
    }
  }
  LEEWAY_UNROLL for (int i = 0; i < kRows; ++i) {
    LEEWAY_UNROLL for (int j = 0; j < kColumns; ++j) Put(x[i], first + j, tile[i][j]);
  }
}

HWY_INLINE void SubtractFrom(double* array, ptrdiff_t index, Vec value) {
  Put(array, index, hn::Sub(Get(array, index), value));
}

}  // namespace leeway::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
