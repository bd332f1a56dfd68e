// Cuts a batch into blocks, has each factorised or finds it stored, and sums over them.
#pragma once

#include <array>
#include <functional>
#include <memory>
#include <mutex>
#include <thread>
#include <vector>

#include "core/model/block_store.h"
#include "core/model/pass.h"
#include "core/model/resources.h"

namespace leeway {

// The samples of a batch that share one block.
struct BlockView {
  const SampleBlock& block;
  Workspace& work;
  // The lanes in use are first_lane to end_lane - 1, and lane l holds the batch's sample number offset + l.
  int first_lane;
  int end_lane;
  int64_t offset;
  // 0 in the other lanes.
  LaneValues weights;
};

// These add to the entries of PassSum: the first, and all of them. Deviations are from `origin`.
void AddWeights(const BlockView& view, Vector& sum);
void AddMoments(const BlockView& view, const LaneValues& values, double origin, Vector& sum);

// What fills blocks, as Discretization does.
struct BlockSource {
  int64_t block_bytes = 0;
  std::function<absl::Status(const SampleSet&, int64_t first, const Interrupt&, SampleBlock&, Workspace&)> prepare;
  // Whether that takes about as long as reading a stored block that is not in the cache.
  bool cheap = false;
};

// Block b of a set holds its samples from b * LaneCount() on, whatever the batch. Where a block comes from therefore
// changes no bit of a sum. Not thread-safe.
class BlockRunner {
 public:
  using Visit = std::function<absl::Status(const BlockView& view, Vector& sum)>;

  // `inputs` and `store` must outlive it.
  BlockRunner(BlockSource source, const RandomInputs& inputs, BlockStore& store, const Resources& resources)
      : source_(std::move(source)), inputs_(inputs), store_(store), resources_(resources) {}

  // A sample with a fault is a FailedPrecondition error, unless the batch's own weights leave it out.
  absl::StatusOr<Vector> Sum(const Pass& pass, Eigen::Index width, const Visit& visit);

  // Sets the values of the samples that the batch's own weights leave out to 0. Fails if another is not finite.
  absl::Status CheckValues(const Batch& batch, const BlockView& view, LaneValues& values) const;

  // "sample 12 (a = 0.3, b = -1)".
  std::string DescribeSample(const Batch& batch, int64_t number) const;

 private:
  struct Worker {
    Workspace work;
    BlockSlot slot;
    std::thread::id last_thread;
  };

  // Where a block's samples come from and where their factors go. A null slot stands for the worker's own.
  struct Placement {
    const SampleSet* set;
    int64_t block_index;
    BlockSlot* slot;
    int first_lane;
    int end_lane;
    int64_t offset;
  };

  bool CheaperToRedo(int64_t samples) const;
  std::optional<Placement> PlaceInStoredRule(const Batch& batch);
  BlockSlot* FindRecent(const SampleSet& set, int64_t block_index);
  BlockSlot* ClaimRecent(const SampleSet& set, int64_t block_index);
  absl::Status RunObserved(const Pass& pass, const Placement& placement, const Visit& visit, Vector& sum);
  absl::Status RunBlock(const Batch& batch, const Placement& placement, const Visit& visit, Vector& sum);
  std::unique_ptr<Worker> TakeWorker();

  const BlockSource source_;
  const RandomInputs& inputs_;
  BlockStore& store_;
  const Resources resources_;
  // Blocks that a batch has used only in part, so that the next batch finds the rest factorised.
  std::array<BlockSlot, 2> recent_;
  int newest_ = 0;

  std::mutex mutex_;  // Guards all below.
  std::vector<std::unique_ptr<Worker>> idle_;
};

}  // namespace leeway
