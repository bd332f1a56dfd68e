#include "core/fem/assembly_plan.h"

#include <algorithm>

#include "base/status.h"

namespace leeway {

void AssemblyPlan::Builder::Begin(Coefficient coefficient, int64_t expected_terms) {
  if (!parts_.empty() && !parts_.back().coefficient.random()) parts_.pop_back();
  const bool single = coefficient.random() && coefficient.size() == 1;
  parts_.push_back({.coefficient = std::move(coefficient), .sums = std::vector<double>(single ? fixed_.size() : 0)});
  if (parts_.back().coefficient.random() && !single) parts_.back().terms.reserve(expected_terms);
}

absl::StatusOr<std::vector<double>> AssemblyPlan::Builder::Typical(const SampleSet& samples, int variable_count,
                                                                   const Interrupt& interrupt) const {
  std::vector<double> slots = fixed_;
  for (const Part& part : parts_) {
    if (!part.coefficient.random() || !part.coefficient.positive()) continue;
    ASSIGN_OR_RETURN(const std::vector<double> values,
                     part.coefficient.GeometricMeans(samples, variable_count, interrupt));
    for (const SparseMap::Term& term : part.terms) slots[term.to] += term.weight * values[term.from];
    for (size_t slot = 0; slot < part.sums.size(); ++slot) slots[slot] += part.sums[slot] * values[0];
  }
  return slots;
}

AssemblyPlan AssemblyPlan::Builder::Build(std::span<const int32_t> entry_of_slot, int32_t entries) && {
  AssemblyPlan plan;
  plan.fixed_.resize(entries);
  for (size_t slot = 0; slot < fixed_.size(); ++slot) {
    if (entry_of_slot[slot] >= 0) plan.fixed_[entry_of_slot[slot]] = fixed_[slot];
  }
  plan.fixed_is_zero_ = std::ranges::all_of(plan.fixed_, [](double value) { return value == 0; });
  for (Part& part : parts_) {
    for (int32_t slot = 0; slot < std::ssize(part.sums); ++slot) {
      if (part.sums[slot] != 0) part.terms.push_back({slot, 0, part.sums[slot]});
    }
    if (part.terms.empty()) continue;
    for (SparseMap::Term& term : part.terms) term.to = entry_of_slot[term.to];
    std::erase_if(part.terms, [](const SparseMap::Term& term) { return term.to < 0; });
    const SparseMap map(entries, part.coefficient.size(), std::exchange(part.terms, {}));
    plan.parts_.push_back({.coefficient = std::move(part.coefficient), .map = LaneMap(map)});
  }
  return plan;
}

void AssemblyPlan::Assemble(const LaneArray& variables, LaneArray& entries, LaneArray& scratch,
                            LaneFaults& faults) const {
  entries.Resize(fixed_.size());
  if (parts_.empty()) Spread(fixed_, entries.data());
  for (const Part& part : parts_) {
    part.coefficient.Evaluate(variables, scratch, faults);
    if (&part == &parts_.front()) {
      part.map.Multiply(scratch.data(), fixed_is_zero_ ? nullptr : fixed_.data(), entries.data());
    } else {
      part.map.AddProduct(scratch.data(), entries.data());
    }
  }
}

}  // namespace leeway
