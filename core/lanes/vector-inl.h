// The vector type of the instruction set being compiled. For *_kernels.cc files, after hwy/foreach_target.h.
#if defined(LEEWAY_CORE_LANES_VECTOR_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef LEEWAY_CORE_LANES_VECTOR_INL_H_
#undef LEEWAY_CORE_LANES_VECTOR_INL_H_
#else
#define LEEWAY_CORE_LANES_VECTOR_INL_H_
#endif

#include <hwy/highway.h>

#include "core/lanes/lanes.h"

// An array of vectors stays in registers only if every loop over it is unrolled.
#define LEEWAY_UNROLL _Pragma("GCC unroll 16")

HWY_BEFORE_NAMESPACE();
namespace leeway::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
using Tag = hn::CappedTag<double, kMaxLanes>;
using Vec = hn::Vec<Tag>;

// Entry `index` of an array in lanes.
HWY_INLINE Vec Get(const double* array, ptrdiff_t index) { return hn::Load(Tag(), array + index * hn::Lanes(Tag())); }
HWY_INLINE void Put(double* array, ptrdiff_t index, Vec value) {
  hn::Store(value, Tag(), array + index * hn::Lanes(Tag()));
}

// The same number in every lane.
HWY_INLINE Vec Splat(double value) { return hn::Set(Tag(), value); }

}  // namespace leeway::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
