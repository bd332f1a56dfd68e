// Assembly as a linear map from coefficients to the entries of a matrix or a vector.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "core/fem/coefficient.h"
#include "core/fem/lane_map.h"

namespace leeway {

// entries = what is the same for every sample + the sum over the random coefficients of a sparse map of their values.
// Thread-safe.
class AssemblyPlan {
 public:
  class Builder {
   public:
    explicit Builder(int32_t slots) : fixed_(slots), used_(slots) {}

    // Starts the terms of another coefficient, of which there will be about so many.
    void Begin(Coefficient coefficient, int64_t expected_terms);

    // The slot gets weight times that coefficient's value at the site.
    void Add(int32_t slot, int32_t site, double weight) {
      Part& part = parts_.back();
      if (part.coefficient.random()) {
        if (weight == 0) return;
        if (part.sums.empty()) {
          part.terms.push_back({slot, site, weight});
        } else {
          part.sums[slot] += weight;
        }
        used_[slot] = true;
      } else {
        fixed_[slot] += weight * part.coefficient.fixed()[site];
      }
    }

    // Whether the slot can be other than 0.
    bool used(int32_t slot) const { return used_[slot] || fixed_[slot] != 0; }

    // What each slot typically holds, for planning a solver: the fixed terms, and those of the random coefficients
    // that must be positive, at their geometric means over the samples.
    absl::StatusOr<std::vector<double>> Typical(const SampleSet& samples, int variable_count,
                                                const Interrupt& interrupt) const;

    // Slot s becomes entry entry_of_slot[s], or is dropped if that is negative.
    AssemblyPlan Build(std::span<const int32_t> entry_of_slot, int32_t entries) &&;

   private:
    struct Part {
      Coefficient coefficient;
      std::vector<SparseMap::Term> terms;
      // Instead of the terms, for a coefficient with a single value: the weight of each slot.
      std::vector<double> sums;
    };

    std::vector<double> fixed_;
    std::vector<bool> used_;
    std::vector<Part> parts_;
  };

  bool random() const { return !parts_.empty(); }
  bool is_zero() const { return !random() && fixed_is_zero_; }

  void Assemble(const LaneArray& variables, LaneArray& entries, LaneArray& scratch, LaneFaults& faults) const;

 private:
  struct Part {
    Coefficient coefficient;
    LaneMap map;
  };

  std::vector<double> fixed_;
  bool fixed_is_zero_ = true;
  std::vector<Part> parts_;
};

}  // namespace leeway
