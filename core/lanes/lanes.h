// Samples side by side in SIMD lanes.
//
// An array "in lanes" holds LaneCount() samples interleaved: entry i of the sample in lane l is at
// [i * LaneCount() + l], and the array is aligned for vector loads. Kernels never mix lanes, so a sample's bits do not
// depend on its lane or on its neighbours.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

namespace leeway {

inline constexpr int kMaxLanes = 8;
// A LaneArray of at least this size is aligned to it, and asks for huge pages.
inline constexpr size_t kHugePageBytes = size_t{2} << 20;

template <class T>
using PerLane = std::array<T, kMaxLanes>;
using LaneValues = PerLane<double>;

// Doubles per vector on the instruction set chosen at run time: 8 with AVX-512, 4 with AVX2, 2 or 1 below.
int LaneCount();

// That instruction set's name, such as "AVX2".
const char* InstructionSet();

// Highway's ids of the instruction sets that are both compiled in and on this CPU.
std::vector<int64_t> AvailableInstructionSets();

// Owns an array in lanes. Its contents start undefined.
class LaneArray {
 public:
  LaneArray() = default;
  explicit LaneArray(int64_t entries) { Resize(entries); }

  // Keeps the memory when it is large enough; otherwise the contents are lost.
  void Resize(int64_t entries);
  void SetZero();

  int64_t entries() const { return entries_; }
  int64_t bytes() const { return capacity_bytes_; }
  double* data() { return data_.get(); }
  const double* data() const { return data_.get(); }
  double& at(int64_t entry, int lane) { return data_[entry * lanes_ + lane]; }
  double at(int64_t entry, int lane) const { return data_[entry * lanes_ + lane]; }

 private:
  struct Release {
    void operator()(double* data) const;
  };

  std::unique_ptr<double[], Release> data_;
  int64_t entries_ = 0;
  int64_t capacity_bytes_ = 0;
  int lanes_ = 0;
};

}  // namespace leeway
