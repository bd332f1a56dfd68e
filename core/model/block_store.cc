#include "core/model/block_store.h"

#include <algorithm>

namespace leeway {

BlockStore::~BlockStore() {
  for (const auto& [id, kept] : rules_) budget_->used_bytes -= kept.bytes;
}

void BlockStore::Release(const SampleSet& rule) {
  if (const auto kept = rules_.extract(rule.id())) budget_->used_bytes -= kept.mapped().bytes;
}

void BlockStore::BeginPass(const SampleSet& set, bool cheap) {
  constexpr int64_t kPassesBeforeStoring = 8;
  const auto found = rules_.find(set.id());
  postponed_ = cheap && found != rules_.end() && ++found->second.cheap_passes <= kPassesBeforeStoring;
}

std::span<BlockSlot> BlockStore::Slots(const SampleSet& set, int64_t block_bytes) {
  const auto found = rules_.find(set.id());
  if (found == rules_.end() || postponed_) return {};
  Kept& kept = found->second;
  if (kept.slots.empty()) {
    const int64_t blocks = (set.size() - 1) / LaneCount() + 1;
    const int64_t room = budget_->limit_bytes - budget_->used_bytes;
    // A rule that does not fit leaves some room, since a small one that comes later is used far more often.
    const int64_t fitting = blocks <= room / block_bytes ? blocks : (room - room / 4) / block_bytes;
    kept.slots.resize(fitting);
    kept.bytes = fitting * block_bytes;
    budget_->used_bytes += kept.bytes;
  }
  return kept.slots;
}

}  // namespace leeway
