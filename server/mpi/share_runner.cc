#include "server/mpi/share_runner.h"

#include <optional>
#include <span>

#include "base/status.h"

namespace leeway::server {
namespace {

// Finds the earliest block that fails, and ends the pass once another rank has found an earlier one.
class FailureObserver final : public BlockObserver {
 public:
  FailureObserver(const Layout& layout, const std::atomic<int64_t>& cutoff) : layout_(layout), cutoff_(cutoff) {}

  bool Wanted(int64_t first) const override { return layout_.IndexInSet(first) <= cutoff_; }

  void Failed(int64_t first) override {
    const int64_t index = layout_.IndexInSet(first);
    for (int64_t known = earliest_; (known < 0 || index < known) && !earliest_.compare_exchange_weak(known, index);) {
    }
  }

  // -1 if no block has failed.
  int64_t earliest() const { return earliest_; }

 private:
  const Layout layout_;
  const std::atomic<int64_t>& cutoff_;
  std::atomic<int64_t> earliest_ = -1;
};

}  // namespace

class ShareRunner::Share final : public SampleSet {
 public:
  Share(const SampleSet& whole, const Layout& layout)
      : whole_(&whole), layout_(layout), size_(layout.OwnBelow(whole.size())) {}

  // A set may be forgotten and made again while its factors are stored.
  void Rebind(const SampleSet& same_whole) { whole_ = &same_whole; }

  int64_t size() const override { return size_; }
  void Fill(int64_t index, std::span<double> variables) const override {
    whole_->Fill(layout_.IndexInSet(index), variables);
  }
  double weight(int64_t index) const override { return whole_->weight(layout_.IndexInSet(index)); }
  // So errors give a sample the number that it has in a single process.
  std::optional<Origin> origin(int64_t index) const override {
    return whole_->origin(layout_.IndexInSet(index)).value_or(Origin{whole_, layout_.IndexInSet(index)});
  }

 private:
  const SampleSet* whole_;
  const Layout layout_;
  const int64_t size_;
};

ShareRunner::ShareRunner(PassRunner& model, const Layout& layout) : model_(model), layout_(layout) {}

ShareRunner::~ShareRunner() {
  for (const auto& [id, share] : kept_) model_.Release(*share);
}

void ShareRunner::Keep(uint64_t id, const SampleSet& set) {
  if (!Keeps(id)) model_.Keep(*kept_.emplace(id, std::make_unique<Share>(set, layout_)).first->second);
}

void ShareRunner::Release(uint64_t id) {
  if (const auto kept = kept_.extract(id)) model_.Release(*kept.mapped());
}

absl::Status ShareRunner::Reserve() {
  for (const auto& [id, share] : kept_) RETURN_IF_ERROR(model_.Reserve(*share));
  return absl::OkStatus();
}

wire::Reply ShareRunner::Run(const wire::Pass& pass, const SampleSet& set, const std::atomic<int64_t>& cutoff) {
  if (pass.kept()) Keep(pass.set(), set);
  const Layout layout = LayoutOf(pass, layout_);
  Share passing(set, layout);
  Share& share = pass.kept() ? *kept_.at(pass.set()) : passing;
  share.Rebind(set);
  const wire::PassPart& given = pass.parts().empty() ? wire::PassPart::default_instance() : pass.parts(0);
  FailureObserver observer(layout, cutoff);
  const absl::StatusOr<PassResult> result = model_.Run({.kind = static_cast<PassKind>(pass.kind()),
                                                        .batch = {.set = &share,
                                                                  .begin = layout.OwnBelow(pass.begin()),
                                                                  .end = layout.OwnBelow(pass.end()),
                                                                  .weights = AsSpan(given.weights())},
                                                        .control = AsSpan(pass.control()),
                                                        .origin = AsSpan(pass.origin()),
                                                        .directions = AsSpan(given.directions()),
                                                        .solve_tolerance = pass.solve_tolerance(),
                                                        .observer = &observer});
  wire::Reply reply;
  if (!result.ok()) {
    *reply.mutable_failure() = ToFailure(result.status(), observer.earliest());
  } else if (result->sum.size() > 0) {
    AppendDoubles(AsSpan(result->sum), *reply.mutable_sum());
    reply.set_value_at_zero(result->value_at_zero);
  } else {
    wire::ReplyPart& part = *reply.add_parts();
    part.set_rank(layout_.rank);
    AppendDoubles(AsSpan(result->values), *part.mutable_values());
    AppendDoubles(AsSpan(result->columns), *part.mutable_columns());
  }
  return reply;
}

}  // namespace leeway::server
