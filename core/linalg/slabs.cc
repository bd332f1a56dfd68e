#include "core/linalg/slabs.h"

#include <algorithm>

namespace leeway {
namespace {

constexpr int64_t kMaxSlabBytes = int64_t{16} << 20;
constexpr int64_t kSlabGrowth = 4;

// Rounds up to whole huge pages, of which the first touch costs no more than that of a hundred small ones.
int64_t SlabEntries(int64_t entries) {
  const int64_t page = kHugePageBytes / sizeof(double) / LaneCount();
  return entries < page / 4 ? entries : (entries + page - 1) / page * page;
}

}  // namespace

std::shared_ptr<double> SlabAllocator::Allocate() {
  const int64_t doubles = entries_ * LaneCount();
  const int64_t max_capacity = std::max<int64_t>(1, kMaxSlabBytes / sizeof(double) / std::max<int64_t>(1, doubles));
  const std::lock_guard lock(mutex_);
  std::shared_ptr<LaneArray> slab = slab_.lock();
  if (slab == nullptr || used_ == capacity_) {
    const bool all_kept = slab != nullptr && slab.use_count() > capacity_;
    const int64_t capacity = all_kept ? std::min(kSlabGrowth * capacity_, max_capacity) : 1;
    slab_ = slab = std::make_shared<LaneArray>(SlabEntries(capacity * entries_));
    capacity_ = all_kept && entries_ > 0 ? slab->entries() / entries_ : capacity;
    used_ = 0;
  }
  return {slab, slab->data() + used_++ * doubles};
}

}  // namespace leeway
