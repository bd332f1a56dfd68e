// One rank's part of the passes of one model.
#pragma once

#include <atomic>
#include <cstdint>
#include <map>
#include <memory>

#include "core/model/pass_runner.h"
#include "server/mpi/layout.h"
#include "server/mpi/wire.h"

namespace leeway::server {

// Shows the model the rank's share of a set as a set of its own. Sets are known by the ids that they have on rank 0.
// Not thread-safe.
class ShareRunner {
 public:
  // The model must outlive it.
  ShareRunner(PassRunner& model, const Layout& layout);
  ~ShareRunner();

  // Stores the factors of the share.
  void Keep(uint64_t id, const SampleSet& set);
  void Release(uint64_t id);
  bool Keeps(uint64_t id) const { return kept_.contains(id); }
  // Sets aside the room for them.
  absl::Status Reserve();

  // Of the pass's parts, the first is this rank's. Blocks after the sample `cutoff` fail.
  wire::Reply Run(const wire::Pass& pass, const SampleSet& set, const std::atomic<int64_t>& cutoff);

 private:
  class Share;

  PassRunner& model_;
  const Layout layout_;
  std::map<uint64_t, std::unique_ptr<Share>> kept_;
};

}  // namespace leeway::server
