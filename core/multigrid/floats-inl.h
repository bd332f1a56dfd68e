// Vectors of floats with as many lanes as Vec has. For *_kernels.cc files, after hwy/foreach_target.h.
#if defined(LEEWAY_CORE_MULTIGRID_FLOATS_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef LEEWAY_CORE_MULTIGRID_FLOATS_INL_H_
#undef LEEWAY_CORE_MULTIGRID_FLOATS_INL_H_
#else
#define LEEWAY_CORE_MULTIGRID_FLOATS_INL_H_
#endif

#include <hwy/cache_control.h>

#include <type_traits>

#include "core/lanes/vector-inl.h"
#include "core/multigrid/krylov_kernels.h"
#include "core/multigrid/shapes.h"

#define LEEWAY_INLINE_LAMBDA HWY_ATTR __attribute__((always_inline))

HWY_BEFORE_NAMESPACE();
namespace leeway::multigrid::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
using leeway::HWY_NAMESPACE::Get;
using leeway::HWY_NAMESPACE::Put;
using leeway::HWY_NAMESPACE::Splat;
using leeway::HWY_NAMESPACE::Tag;
using leeway::HWY_NAMESPACE::Vec;

using FloatTag = hn::Rebind<float, Tag>;
using FloatVec = hn::Vec<FloatTag>;

HWY_INLINE FloatVec GetFloats(const float* array, ptrdiff_t index) {
  return hn::Load(FloatTag(), array + index * hn::Lanes(Tag()));
}
HWY_INLINE void PutFloats(float* array, ptrdiff_t index, FloatVec value) {
  hn::Store(value, FloatTag(), array + index * hn::Lanes(Tag()));
}

// These two convert, so that a kernel in double precision can be written once for both kinds of array.
HWY_INLINE Vec Get(const float* array, ptrdiff_t index) { return hn::PromoteTo(Tag(), GetFloats(array, index)); }
HWY_INLINE void Put(float* array, ptrdiff_t index, Vec value) {
  PutFloats(array, index, hn::DemoteTo(FloatTag(), value));
}

// Calls body(count), with a constant if the count is among the usual ones. Rows are so short that running their loops
// would take more instructions than their arithmetic does.
template <ptrdiff_t kUsual, ptrdiff_t... kOthers, class Body>
HWY_INLINE void WithCount(ptrdiff_t count, const Body& body) {
  if (count == kUsual) return body(std::integral_constant<ptrdiff_t, kUsual>());
  if constexpr (sizeof...(kOthers) > 0) {
    WithCount<kOthers...>(count, body);
  } else {
    body(count);
  }
}
// The pairs in a row on a rectangle and on a box, once every other unknown is eliminated.
template <class Body>
HWY_INLINE void WithPairCount(ptrdiff_t count, const Body& body) {
  WithCount<4, 9>(count, body);
}
template <class Body>
HWY_INLINE void WithSourceCount(ptrdiff_t count, const Body& body) {
  WithCount<2, 1, 4, 3>(count, body);
}

// Calls visit(k) for each k from 0 to count.
template <class Visit>
HWY_INLINE void Repeat(ptrdiff_t count, const Visit& visit) {
  for (ptrdiff_t k = 0; k < count; ++k) visit(k);
}
template <ptrdiff_t kCount, class Visit>
HWY_INLINE void Repeat(std::integral_constant<ptrdiff_t, kCount>, const Visit& visit) {
  LEEWAY_UNROLL
  for (ptrdiff_t k = 0; k < kCount; ++k) visit(k);
}

// These kernels have more streams than the processor follows well by itself. Asking for an entry so many places ahead
// makes them a third faster on a large mesh. The address may lie outside the array; it is never read.
inline constexpr ptrdiff_t kAhead = 48;
HWY_INLINE void ForeseeByte(const void* array, uintptr_t offset) {
  hwy::Prefetch(reinterpret_cast<const char*>(reinterpret_cast<uintptr_t>(array) + offset));  // NOLINT
}
template <class Number>
HWY_INLINE void Foresee(const Number* array, ptrdiff_t index) {
  ForeseeByte(array, index * hn::Lanes(Tag()) * sizeof(Number));
}
template <class... Numbers>
HWY_INLINE void ForeseeAll(ptrdiff_t index, const Numbers*... arrays) {
  (Foresee(arrays, index), ...);
}

// Asks once for each cache line of so many entries.
template <class Number, class Count>
HWY_INLINE void ForeseeRun(const Number* array, ptrdiff_t index, Count count) {
  constexpr ptrdiff_t kEntriesPerLine = 64 / (hn::MaxLanes(Tag()) * sizeof(Number));
  Repeat(count, [&](ptrdiff_t k) LEEWAY_INLINE_LAMBDA {
    if (k % kEntriesPerLine == 0) Foresee(array, index + k);
  });
}

HWY_INLINE Vec FromLanes(const LaneValues& values) { return hn::LoadU(Tag(), values.data()); }
HWY_INLINE LaneValues ToLanes(Vec vector) {
  LaneValues values{};
  hn::StoreU(vector, Tag(), values.data());
  return values;
}

// StepResidual() for these rows.
HWY_INLINE void StepResidualRows(const ResidualStep& step, ptrdiff_t begin, ptrdiff_t end, float* rounded) {
  const Vec length = FromLanes(step.length);
  const Vec scale = FromLanes(step.scale);
  const double* q = step.q;
  double* r = step.r;
  for (ptrdiff_t i = begin; i < end; ++i) {
    ForeseeAll(i + kAhead, q, r);
    const Vec value = hn::NegMulAdd(length, Get(q, i), Get(r, i));
    Put(r, i, value);
    Put(rounded, i, hn::Mul(scale, value));
  }
}

// Dots(), piece by piece.
class DotSums {
 public:
  HWY_INLINE DotSums() : ab_(Splat(0)), bb_(Splat(0)) {}

  template <class Number>
  HWY_INLINE void AddRows(const double* a, const Number* b, ptrdiff_t begin, ptrdiff_t end, ptrdiff_t ahead = kAhead) {
    for (ptrdiff_t i = begin; i < end; ++i) {
      ForeseeAll(i + ahead, a, b);
      const Vec value = Get(b, i);
      ab_ = hn::MulAdd(Get(a, i), value, ab_);
      bb_ = hn::MulAdd(value, value, bb_);
    }
  }
  HWY_INLINE DotProducts Totals() const { return {ToLanes(ab_), ToLanes(bb_)}; }

 private:
  Vec ab_;
  Vec bb_;
};

// IndexRows as plain pointers. The compiler would read a vector's members anew after every store to an array in lanes.
struct RowView {
  explicit RowView(const IndexRows& rows)
      : size(rows.size()), starts(rows.starts.data()), columns(rows.columns.data()) {}

  // Where a row begins. Also asks for the indices of the rows to come, which lie on the side of `ahead`.
  HWY_INLINE ptrdiff_t Enter(ptrdiff_t row, ptrdiff_t ahead = kAhead) const {
    const ptrdiff_t first = starts[row];
    ForeseeByte(columns, (first + 4 * ahead) * sizeof(int32_t));
    return first;
  }

  HWY_INLINE ptrdiff_t length(ptrdiff_t row) const { return ptrdiff_t{starts[row + 1]} - starts[row]; }

  // About the highest column that the rows before have reached.
  HWY_INLINE ptrdiff_t LastColumnBefore(ptrdiff_t row) const { return starts[row] > 0 ? columns[starts[row] - 1] : 0; }

  ptrdiff_t size;
  const int32_t* starts;
  const int32_t* columns;
};

// The parts of the values of a matrix, or of its transpose.
template <class Number>
struct MatrixParts {
  HWY_INLINE MatrixParts(const MatrixShape& shape, Number* values, bool transposed = false)
      : diagonal(values),
        lower(values + (shape.size() + (transposed ? shape.mirror() : 0)) * hn::Lanes(Tag())),
        upper(values + (shape.size() + (transposed ? 0 : shape.mirror())) * hn::Lanes(Tag())) {}

  // The part that holds the entry in that place.
  HWY_INLINE Number* side(ptrdiff_t row, ptrdiff_t column) const { return column < row ? lower : upper; }

  template <class Count>
  HWY_INLINE void ForeseePairs(ptrdiff_t first, Count count) const {
    ForeseeRun(lower, first, count);
    if (upper != lower) ForeseeRun(upper, first, count);
  }

  Number* diagonal;
  Number* lower;
  Number* upper;
};

}  // namespace leeway::multigrid::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
