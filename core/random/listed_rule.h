// A rule that stores its samples.
#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <utility>
#include <vector>

#include "core/random/sample_set.h"
#include "core/random/weights.h"

namespace leeway {

class ListedRule final : public SampleSet {
 public:
  // `samples` has a column per sample, and `weights` sum to 1.
  ListedRule(Eigen::MatrixXd samples, std::vector<double> weights)
      : samples_(std::move(samples)), weights_(std::move(weights)), cumulative_(weights_) {}

  int64_t size() const override { return samples_.cols(); }
  void Fill(int64_t index, std::span<double> variables) const override {
    std::copy_n(samples_.data() + index * samples_.rows(), samples_.rows(), variables.begin());
  }
  double weight(int64_t index) const override { return weights_[index]; }
  int64_t IndexAt(double probability) const override { return cumulative_.IndexAt(probability); }

 private:
  Eigen::MatrixXd samples_;
  std::vector<double> weights_;
  CumulativeWeights cumulative_;
};

}  // namespace leeway
