#include "core/lanes/lanes.h"

#include <algorithm>
#include <new>

namespace leeway {
namespace {

constexpr std::align_val_t kLaneAlignment{kMaxLanes * sizeof(double)};

}  // namespace

void LaneArray::Release::operator()(double* data) const { ::operator delete(data, kLaneAlignment); }

void LaneArray::Resize(int64_t entries) {
  lanes_ = LaneCount();
  const int64_t bytes = entries * lanes_ * sizeof(double);
  if (bytes > capacity_bytes_ || data_ == nullptr) {
    data_.reset();
    capacity_bytes_ = entries_ = 0;
    data_.reset(static_cast<double*>(::operator new(bytes, kLaneAlignment)));
    capacity_bytes_ = bytes;
  }
  entries_ = entries;
}

void LaneArray::SetZero() { std::fill_n(data(), entries_ * lanes_, 0.0); }

}  // namespace leeway
