#include "core/fem/lane_map.h"

#include <algorithm>
#include <numeric>

namespace leeway {
namespace {

// Rows change places only within so many, which stay in the first-level cache together.
constexpr int32_t kRowWindow = 256;

}  // namespace

LaneMap::LaneMap(const SparseMap& map) : rows_(map.rows()) {
  const SparseMap::Rows source = map.view();
  const auto length = [&](int32_t row) { return source.starts[row + 1] - source.starts[row]; };
  std::iota(rows_.begin(), rows_.end(), 0);
  for (int32_t first = 0; first < rows(); first += kRowWindow) {
    std::sort(rows_.begin() + first, rows_.begin() + std::min(first + kRowWindow, rows()),
              [&](int32_t a, int32_t b) { return std::pair(length(a), a) < std::pair(length(b), b); });
  }
  columns_.reserve(source.starts[rows()]);
  values_.reserve(source.starts[rows()]);
  for (const int32_t row : rows_) {
    if (runs_.empty() || runs_.back().length != length(row)) runs_.push_back({.length = length(row), .count = 0});
    ++runs_.back().count;
    columns_.insert(columns_.end(), source.columns + source.starts[row], source.columns + source.starts[row + 1]);
    values_.insert(values_.end(), source.values + source.starts[row], source.values + source.starts[row + 1]);
  }
}

}  // namespace leeway
