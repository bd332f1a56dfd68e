// Choosing among weighted alternatives with one uniform number.
#pragma once

#include <algorithm>
#include <cstdint>
#include <numeric>
#include <span>
#include <vector>

namespace leeway {

class CumulativeWeights {
 public:
  // None is negative, and some are positive. They need not sum to 1.
  explicit CumulativeWeights(std::span<const double> weights) : sums_(weights.size() + 1) {
    std::partial_sum(weights.begin(), weights.end(), sums_.begin() + 1);
  }

  // The alternative whose share of [0, 1) holds `probability`. Never one of weight 0.
  int64_t IndexAt(double probability) const {
    const auto end = std::lower_bound(sums_.begin(), sums_.end(), sums_.back());
    return std::upper_bound(sums_.begin() + 1, std::max(end, sums_.begin() + 1), probability * sums_.back()) -
           (sums_.begin() + 1);
  }

  // Where `probability` lies within that share, from 0 to 1: a uniform number for a further choice.
  double Remainder(double probability, int64_t index) const {
    return (probability * sums_.back() - sums_[index]) / (sums_[index + 1] - sums_[index]);
  }

 private:
  // sums_[i] is the sum of the weights before i.
  std::vector<double> sums_;
};

}  // namespace leeway
