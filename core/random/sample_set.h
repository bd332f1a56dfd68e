// Numbered samples of the random inputs.
#pragma once

#include <atomic>
#include <cstdint>
#include <limits>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "core/random/philox.h"

namespace leeway {

// Sample `index` is a pure function of the index, so a set takes no memory per sample and its samples can be made in
// any order, on any thread. A "rule" is a finite set whose weights sum to 1. Immutable and thread-safe.
class SampleSet {
 public:
  // The size() of a stream of draws that never ends.
  static constexpr int64_t kEndless = std::numeric_limits<int64_t>::max();

  // Where a set that draws from a rule took a sample.
  struct Origin {
    const SampleSet* rule;
    int64_t index;
  };

  // The function that made a set and its arguments, so that another process can make it again.
  struct Recipe {
    // kIndependent is MonteCarloRule(). A Subset()'s indices and weights are those of origin() and weight().
    enum class Kind { kNone, kGauss, kSobol, kIndependent, kDraws, kSubset };

    Kind kind = Kind::kNone;
    StreamKey key{};
    std::vector<int> points_per_variable;
    const SampleSet* rule = nullptr;
    std::span<const double> probabilities;
  };

  SampleSet() = default;
  SampleSet(const SampleSet&) = delete;
  SampleSet& operator=(const SampleSet&) = delete;
  virtual ~SampleSet() = default;

  virtual int64_t size() const = 0;

  // Writes the value of every variable, in the order of RandomInputs.
  virtual void Fill(int64_t index, std::span<double> variables) const = 0;

  // Not negative. 1 in an endless set.
  virtual double weight(int64_t index) const = 0;

  // For a rule: the sample at which the running sum of the weights passes `probability`, which lies in (0, 1).
  virtual int64_t IndexAt(double probability) const {
    int64_t index = 0;
    for (; index + 1 < size() && probability >= weight(index); ++index) probability -= weight(index);
    return index;
  }

  virtual std::optional<Origin> origin(int64_t /*index*/) const { return std::nullopt; }

  virtual Recipe recipe() const { return {}; }

  // Differs between any two sets that a process makes.
  uint64_t id() const { return id_; }

 private:
  static inline std::atomic<uint64_t> next_id_ = 1;
  const uint64_t id_ = next_id_++;
};

using SampleSetPtr = std::shared_ptr<const SampleSet>;

}  // namespace leeway
