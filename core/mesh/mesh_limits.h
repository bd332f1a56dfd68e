// How large and how small a mesh may be.
#pragma once

#include <cstdint>

namespace leeway {

// Keeps every index, and six times the number of cells, within 32 bits.
inline constexpr int64_t kMostCells = 50'000'000;

// Between these, the fourth power of a length neither overflows nor underflows.
inline constexpr double kLargestCoordinate = 1e50;
inline constexpr double kShortestLength = 1e-50;

}  // namespace leeway
