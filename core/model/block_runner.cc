#include "core/model/block_runner.h"

#include <algorithm>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/str_format.h"
#include "base/status.h"

namespace leeway {

void AddWeights(const BlockView& view, Vector& sum) {
  for (int lane = view.first_lane; lane < view.end_lane; ++lane) sum[PassSum::kWeight] += view.weights[lane];
}

void AddMoments(const BlockView& view, const LaneValues& values, double origin, Vector& sum) {
  AddWeights(view, sum);
  for (int lane = view.first_lane; lane < view.end_lane; ++lane) {
    const double value = values[lane];
    const double deviation = value - origin;
    sum.segment<4>(PassSum::kValue) +=
        view.weights[lane] * Eigen::Vector4d(value, value * value, deviation, deviation * deviation);
  }
}

absl::StatusOr<Vector> BlockRunner::Sum(const Pass& pass, Eigen::Index width, const Visit& visit) {
  const Batch& batch = pass.batch;
  store_.BeginPass(*batch.set, CheaperToRedo(batch.size()));
  if (const std::optional<Placement> placement = PlaceInStoredRule(batch)) {
    return resources_.executor->Sum(1, width,
                                    [&](int64_t, Vector& sum) { return RunObserved(pass, *placement, visit, sum); });
  }
  const SampleSet& set = *batch.set;
  const int64_t lanes = LaneCount();
  const int64_t first = batch.begin / lanes;
  const int64_t last = (batch.end - 1) / lanes;
  const std::span<BlockSlot> stored = store_.Slots(set, source_.block_bytes);
  const int64_t stored_count = static_cast<int64_t>(stored.size());
  const bool keep_last = last >= stored_count && (first == last || (batch.end % lanes != 0 && batch.end < set.size()));
  BlockSlot* const first_slot = FindRecent(set, first);
  BlockSlot* const last_slot = keep_last && source_.block_bytes != kNotWorthStoring ? ClaimRecent(set, last) : nullptr;

  return resources_.executor->Sum(last - first + 1, width, [&](int64_t task, Vector& sum) {
    const int64_t index = first + task;
    BlockSlot* const recent = index == last ? last_slot : index == first ? first_slot : nullptr;
    const Placement placement{.set = &set,
                              .block_index = index,
                              .slot = index < stored_count ? &stored[index] : recent,
                              .first_lane = static_cast<int>(std::max<int64_t>(batch.begin - index * lanes, 0)),
                              .end_lane = static_cast<int>(std::min(batch.end - index * lanes, lanes)),
                              .offset = index * lanes - batch.begin};
    return RunObserved(pass, placement, visit, sum);
  });
}

bool BlockRunner::CheaperToRedo(int64_t samples) const {
  constexpr int64_t kBlocksInCache = 16;
  return source_.cheap && samples > kBlocksInCache * LaneCount();
}

// A single draw from a stored rule needs no factorisation of its own. But it reads a whole block from memory, whereas a
// block of draws that is factorised ahead serves several steps from the cache.
std::optional<BlockRunner::Placement> BlockRunner::PlaceInStoredRule(const Batch& batch) {
  if (batch.size() != 1) return std::nullopt;
  const std::optional<SampleSet::Origin> origin = batch.set->origin(batch.begin);
  if (!origin || CheaperToRedo(origin->rule->size())) return std::nullopt;
  const std::span<BlockSlot> stored = store_.Slots(*origin->rule, source_.block_bytes);
  const int64_t index = origin->index / LaneCount();
  const int lane = static_cast<int>(origin->index % LaneCount());
  if (index >= static_cast<int64_t>(stored.size())) return std::nullopt;
  return Placement{origin->rule, index, &stored[index], lane, lane + 1, -lane};
}

BlockSlot* BlockRunner::FindRecent(const SampleSet& set, int64_t block_index) {
  for (const int k : {0, 1}) {
    if (!recent_[k].Holds(set, block_index)) continue;
    newest_ = k;
    return &recent_[k];
  }
  return nullptr;
}

BlockSlot* BlockRunner::ClaimRecent(const SampleSet& set, int64_t block_index) {
  if (BlockSlot* found = FindRecent(set, block_index)) return found;
  newest_ = 1 - newest_;
  return &recent_[newest_];
}

absl::Status BlockRunner::RunObserved(const Pass& pass, const Placement& placement, const Visit& visit, Vector& sum) {
  if (pass.observer == nullptr) return RunBlock(pass.batch, placement, visit, sum);
  const int64_t first = pass.batch.begin + placement.offset + placement.first_lane;
  absl::Status status = pass.observer->Wanted(first) ? RunBlock(pass.batch, placement, visit, sum)
                                                     : absl::AbortedError("an earlier sample has failed");
  if (!status.ok()) pass.observer->Failed(first);
  return status;
}

absl::Status BlockRunner::RunBlock(const Batch& batch, const Placement& placement, const Visit& visit, Vector& sum) {
  RETURN_IF_ERROR(resources_.interrupt->Check());
  const bool own_weights = !batch.weights.empty();
  LaneValues weights{};
  for (int lane = placement.first_lane; lane < placement.end_lane; ++lane) {
    const int64_t number = placement.offset + lane;
    weights[lane] = own_weights ? batch.weights[number] : batch.set->weight(batch.begin + number);
  }
  if (own_weights && weights == LaneValues{}) return absl::OkStatus();

  std::unique_ptr<Worker> worker = TakeWorker();
  const absl::Cleanup give_back = [&] {
    const std::lock_guard lock(mutex_);
    idle_.push_back(std::move(worker));
  };
  BlockSlot& slot = placement.slot != nullptr ? *placement.slot : worker->slot;
  if (!slot.Holds(*placement.set, placement.block_index)) {
    slot.set_id = 0;
    RETURN_IF_ERROR(source_.prepare(*placement.set, placement.block_index * LaneCount(), *resources_.interrupt,
                                    slot.block, worker->work));
    slot.set_id = placement.set->id();
    slot.index = placement.block_index;
  }
  for (int lane = placement.first_lane; lane < placement.end_lane; ++lane) {
    if (slot.block.faults[lane].empty() || (own_weights && weights[lane] == 0)) continue;
    return absl::FailedPreconditionError(
        absl::StrFormat("%s, for %s; change the expression, or narrow the distributions", slot.block.faults[lane],
                        DescribeSample(batch, placement.offset + lane)));
  }
  return visit({slot.block, worker->work, placement.first_lane, placement.end_lane, placement.offset, weights}, sum);
}

// A thread gets back the worker that it had before, whose memory is in its core's cache.
std::unique_ptr<BlockRunner::Worker> BlockRunner::TakeWorker() {
  const std::thread::id thread = std::this_thread::get_id();
  std::unique_ptr<Worker> worker;
  {
    const std::lock_guard lock(mutex_);
    if (!idle_.empty()) {
      const auto own = std::find_if(idle_.begin(), idle_.end() - 1,
                                    [&](const std::unique_ptr<Worker>& idle) { return idle->last_thread == thread; });
      worker = std::move(*own);
      idle_.erase(own);
    }
  }
  if (!worker) worker = std::make_unique<Worker>();
  worker->last_thread = thread;
  return worker;
}

absl::Status BlockRunner::CheckValues(const Batch& batch, const BlockView& view, LaneValues& values) const {
  for (int lane = view.first_lane; lane < view.end_lane; ++lane) {
    if (!batch.weights.empty() && view.weights[lane] == 0) values[lane] = 0;
    if (!std::isfinite(values[lane])) return StateOverflow(" for " + DescribeSample(batch, view.offset + lane));
  }
  return absl::OkStatus();
}

std::string BlockRunner::DescribeSample(const Batch& batch, int64_t number) const {
  if (inputs_.variable_count() == 0) return "the only sample";
  const int64_t index = batch.begin + number;
  std::vector<double> variables(inputs_.variable_count());
  batch.set->Fill(index, variables);
  const std::optional<SampleSet::Origin> origin = batch.set->origin(index);
  return absl::StrFormat("sample %d (%s)", origin ? origin->index : index, inputs_.DescribeSample(variables));
}

}  // namespace leeway
