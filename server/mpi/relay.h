// What every rank does alike: hand orders down the tree, and add up replies on their way back.
#pragma once

#include <atomic>
#include <condition_variable>
#include <cstdint>
#include <limits>
#include <map>
#include <memory>
#include <mutex>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "base/interrupt.h"
#include "server/mpi/layout.h"
#include "server/mpi/tree.h"
#include "server/mpi/wire.h"

namespace leeway::server {

// A pass that is under way on this rank. Until the pass is complete, all but the cutoff is the Relay's.
struct Round {
  // The earliest sample at which any rank is known to have failed.
  std::atomic<int64_t> cutoff = std::numeric_limits<int64_t>::max();

  uint64_t id = 0;
  // Those that take part, and their replies so far.
  std::vector<int> children;
  std::map<int, wire::Reply> replies;
  // Requested when the pass is given up.
  Interrupt* work = nullptr;
  // To and from the children.
  int64_t bytes_sent = 0;
  int64_t bytes_received = 0;
};

// Thread-safe.
class Relay {
 public:
  // The round is null unless the order is a pass.
  using Obey = absl::FunctionRef<void(wire::Order order, std::shared_ptr<Round> round)>;

  explicit Relay(const Layout& layout) : layout_(layout), tree_(layout.rank, layout.ranks) {}

  const Layout& layout() const { return layout_; }

  // Deals with what comes in, until rank 0 calls Close(). Orders are handed down, and then to `obey`.
  void Listen(Obey obey);
  void Close() { tree_.Close(); }

  // Has rank 0 stop as it does on SIGTERM.
  void AskToStop();

  // Sends an order to the ranks below. A pass is left with this rank's part alone, and gives a round to complete.
  std::shared_ptr<Round> HandDown(wire::Order& order);

  // Does this rank's work, if `pass` has any for it, and adds the children's replies in the order of their ranks. The
  // only error is Cancelled, after which the ranks below give up too.
  absl::StatusOr<wire::Reply> Complete(Round& round, const wire::Pass& pass, const Interrupt& interrupt,
                                       absl::FunctionRef<absl::StatusOr<wire::Reply>()> work);

  // The same on any other rank than 0, whose parent gets the reply. `interrupt` is the one that the work polls.
  void CompleteForParent(Round& round, const wire::Pass& pass, Interrupt& interrupt,
                         absl::FunctionRef<absl::StatusOr<wire::Reply>()> work);

 private:
  absl::StatusOr<std::map<int, wire::Reply>> AwaitChildren(Round& round, const Interrupt& interrupt);
  void Relax();
  void TakeReply(int from, wire::Reply reply, int64_t bytes);
  void CutOff(uint64_t pass, int64_t sample, int from);
  void Cancel(uint64_t pass);

  const Layout layout_;
  Tree tree_;
  // The threads that wait for replies.
  std::atomic<int> awaiting_ = 0;

  // Guards the rounds. It is held while a round's letters are sent, so that none overtakes the pass itself.
  std::mutex mutex_;
  std::condition_variable replied_;
  std::map<uint64_t, std::shared_ptr<Round>> rounds_;
};

}  // namespace leeway::server
