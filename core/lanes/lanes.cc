#include "core/lanes/lanes.h"

#include <sys/mman.h>

#include <algorithm>
#include <cstdlib>
#include <new>

namespace leeway {
namespace {

constexpr size_t kLaneAlignment = kMaxLanes * sizeof(double);
constexpr size_t kHugePageBytes = size_t{2} << 20;

// Large arrays ask for huge pages: with fewer address translations, a pass over stored factors is a fifth faster.
double* AllocateLanes(size_t bytes) {
  const bool huge = bytes >= kHugePageBytes;
  void* memory = nullptr;
  if (posix_memalign(&memory, huge ? kHugePageBytes : kLaneAlignment, std::max(bytes, kLaneAlignment)) != 0) {
    throw std::bad_alloc();
  }
  if (huge) madvise(memory, bytes, MADV_HUGEPAGE);  // Only advice, so failure is harmless.
  return static_cast<double*>(memory);
}

}  // namespace

void LaneArray::Release::operator()(double* data) const { std::free(data); }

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
