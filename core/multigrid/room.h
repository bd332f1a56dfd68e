// Memory to work in, which a thread needs only while it refills or solves.
#pragma once

#include <cstdint>
#include <memory>
#include <mutex>
#include <vector>

#include "core/lanes/lanes.h"

namespace leeway::multigrid {

// Cuts arrays in lanes from one allocation. Their contents start undefined.
class Room {
 public:
  // With no memory, it only counts what is taken.
  explicit Room(double* memory = nullptr) : memory_(memory) {}

  double* Doubles(int64_t entries) {
    double* array = memory_ == nullptr ? nullptr : memory_ + used_ * LaneCount();
    // Arrays that are streamed together would otherwise start in the same sets of the caches whenever their size is
    // round.
    constexpr int64_t kStagger = 5;
    used_ += entries + kStagger;
    return array;
  }
  float* Floats(int64_t entries) { return reinterpret_cast<float*>(Doubles((entries + 1) / 2)); }

  int64_t used() const { return used_; }

 private:
  double* memory_;
  int64_t used_ = 0;
};

// Lends allocations of one size, and keeps as many as have been out at once. Thread-safe.
class RoomPool {
 public:
  explicit RoomPool(int64_t entries) : entries_(entries) {}

  // It goes back to the pool when the pointer is dropped.
  std::shared_ptr<LaneArray> Borrow();

 private:
  const int64_t entries_;
  std::mutex mutex_;  // Guards all below.
  std::vector<std::unique_ptr<LaneArray>> all_;
  std::vector<LaneArray*> idle_;
};

}  // namespace leeway::multigrid
