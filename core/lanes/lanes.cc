#include "core/lanes/lanes.h"

#include <sys/mman.h>

#include <algorithm>
#include <cstdlib>
#include <new>

namespace leeway {
namespace {

constexpr size_t kLaneAlignment = kMaxLanes * sizeof(double);

// Large arrays ask for huge pages: with fewer address translations, a pass over stored factors is a fifth faster.
// The block from malloc is noted just before the array. glibc's aligned allocation would leave slivers beside it, where
// a server's long-lived records settle and keep the freed array from being used again.
double* AllocateLanes(size_t bytes) {
  const bool huge = bytes >= kHugePageBytes;
  const size_t alignment = huge ? kHugePageBytes : kLaneAlignment;
  char* const block = static_cast<char*>(std::malloc(bytes + alignment));
  if (block == nullptr) throw std::bad_alloc();
  char* const array = block + alignment - reinterpret_cast<uintptr_t>(block) % alignment;
  reinterpret_cast<char**>(array)[-1] = block;
  if (huge) madvise(array, bytes, MADV_HUGEPAGE);  // Only advice, so failure is harmless.
  return reinterpret_cast<double*>(array);
}

}  // namespace

void LaneArray::Release::operator()(double* data) const { std::free(reinterpret_cast<char**>(data)[-1]); }

void LaneArray::Resize(int64_t entries) {
  lanes_ = LaneCount();
  const int64_t bytes = entries * lanes_ * sizeof(double);
  if (bytes > capacity_bytes_ || data_ == nullptr) {
    data_.reset();
    capacity_bytes_ = entries_ = 0;
    data_.reset(AllocateLanes(bytes));
    capacity_bytes_ = bytes;
  }
  entries_ = entries;
}

void LaneArray::SetZero() { std::fill_n(data(), entries_ * lanes_, 0.0); }

}  // namespace leeway
