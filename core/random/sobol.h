// Scrambled Sobol points in the unit cube, by index.
// Joe and Kuo, "Constructing Sobol sequences with better two-dimensional projections".
// Burley, "Practical hash-based Owen scrambling".
#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "core/random/philox.h"

namespace leeway {

// Every point is uniformly distributed, and each run of 2^m points from a multiple of 2^m is evenly spread. There are
// direction numbers for 3667 coordinates; any further ones are independent random numbers.
class SobolSequence {
 public:
  SobolSequence(int dimension, StreamKey key);

  void Fill(uint32_t index, std::span<double> point) const;

 private:
  struct Coordinate {
    // With the first binary digit in the lowest bit.
    std::array<uint32_t, 32> directions;
    std::array<uint64_t, 4> scramble;
  };

  StreamKey key_;
  std::vector<Coordinate> coordinates_;
};

}  // namespace leeway
