// The factorised blocks of the rules that are used again and again.
#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <vector>

#include "core/fem/discretization.h"
#include "core/random/sample_set.h"

namespace leeway {

// Room for a block, and which one it holds.
struct BlockSlot {
  bool Holds(const SampleSet& set, int64_t block_index) const { return set_id == set.id() && index == block_index; }

  uint64_t set_id = 0;
  int64_t index = 0;
  SampleBlock block;
};

// Shared by the models of one problem.
struct StorageBudget {
  int64_t limit_bytes = 0;
  int64_t used_bytes = 0;
};

class BlockStore {
 public:
  explicit BlockStore(std::shared_ptr<StorageBudget> budget) : budget_(std::move(budget)) {}
  BlockStore(const BlockStore&) = delete;
  BlockStore& operator=(const BlockStore&) = delete;
  ~BlockStore();

  void Keep(const SampleSet& rule) { rules_.try_emplace(rule.id()); }
  void Release(const SampleSet& rule);

  // Says what the calls of Slots() until the next one are for. Fresh memory is slow to touch, so factors that are
  // `cheap` to make again are not stored for the first few passes over a rule, which are all that most runs make.
  void BeginPass(const SampleSet& set, bool cheap);

  // A slot for each of the first blocks of a kept rule, as far as the budget reaches; none for any other set. The room
  // is set aside at the first call, but a block takes memory only once it is filled.
  std::span<BlockSlot> Slots(const SampleSet& set, int64_t block_bytes);

 private:
  struct Kept {
    std::vector<BlockSlot> slots;
    int64_t bytes = 0;
    int64_t cheap_passes = 0;
  };

  std::shared_ptr<StorageBudget> budget_;
  std::map<uint64_t, Kept> rules_;
  bool postponed_ = false;
};

}  // namespace leeway
