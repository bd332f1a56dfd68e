// Vectors of floats with as many lanes as Vec has. For *_kernels.cc files, after hwy/foreach_target.h.
#if defined(LEEWAY_CORE_MULTIGRID_FLOATS_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef LEEWAY_CORE_MULTIGRID_FLOATS_INL_H_
#undef LEEWAY_CORE_MULTIGRID_FLOATS_INL_H_
#else
#define LEEWAY_CORE_MULTIGRID_FLOATS_INL_H_
#endif

#include <hwy/cache_control.h>

#include "core/lanes/vector-inl.h"
#include "core/multigrid/shapes.h"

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

// These kernels run at the speed of memory, with more streams than the processor follows well by itself. Asking for an
// entry so many places ahead makes them a third faster. The address may lie outside the array; it is never read.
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

HWY_INLINE Vec FromLanes(const LaneValues& values) { return hn::LoadU(Tag(), values.data()); }
HWY_INLINE LaneValues ToLanes(Vec vector) {
  LaneValues values{};
  hn::StoreU(vector, Tag(), values.data());
  return values;
}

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

  Number* diagonal;
  Number* lower;
  Number* upper;
};

}  // namespace leeway::multigrid::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
