// Many small arrays in lanes, cut from a few large ones so that they get huge pages.
#pragma once

#include <cstdint>
#include <memory>
#include <mutex>

#include "core/lanes/lanes.h"

namespace leeway {

// Slabs grow only while the arrays are kept, and each is freed with the last of its arrays. Thread-safe.
class SlabAllocator {
 public:
  explicit SlabAllocator(int64_t entries) : entries_(entries) {}

  // An array of `entries`, with undefined contents.
  std::shared_ptr<double> Allocate();

 private:
  const int64_t entries_;
  std::mutex mutex_;  // Guards all below.
  std::weak_ptr<LaneArray> slab_;
  int64_t capacity_ = 0;  // In arrays, like used_.
  int64_t used_ = 0;
};

}  // namespace leeway
