#include "server/mpi/relay.h"

#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <csignal>
#include <stdexcept>
#include <string>
#include <utility>

#include "absl/cleanup/cleanup.h"
#include "base/status.h"
#include "server/guard.h"

namespace leeway::server {
namespace {

constexpr std::chrono::milliseconds kInterruptPatience(5);

std::string OrderLetter(wire::Order& order) {
  wire::Letter letter;
  letter.mutable_order()->Swap(&order);
  std::string bytes = letter.SerializeAsString();
  letter.mutable_order()->Swap(&order);
  return bytes;
}

}  // namespace

void Relay::Listen(Obey obey) {
  while (const std::optional<Tree::Message> message = tree_.Receive()) {
    wire::Letter letter;
    if (!letter.ParseFromString(message->bytes)) throw std::runtime_error("a message between ranks is damaged");
    switch (letter.kind_case()) {
      case wire::Letter::kOrder: {
        std::shared_ptr<Round> round = HandDown(*letter.mutable_order());
        if (round) Relax();
        obey(std::move(*letter.mutable_order()), std::move(round));
        break;
      }
      case wire::Letter::kReply:
        TakeReply(message->from, std::move(*letter.mutable_reply()), std::ssize(message->bytes));
        break;
      case wire::Letter::kCutoff:
        CutOff(letter.cutoff().pass(), letter.cutoff().sample(), message->from);
        break;
      case wire::Letter::kCancelledPass:
        Cancel(letter.cancelled_pass());
        break;
      case wire::Letter::kStopWanted:
        AskToStop();
        break;
      case wire::Letter::KIND_NOT_SET:
        break;
    }
  }
}

void Relay::AskToStop() {
  if (tree_.parent() < 0) {
    kill(getpid(), SIGTERM);
    return;
  }
  wire::Letter letter;
  letter.set_stop_wanted(true);
  tree_.Send(tree_.parent(), letter.SerializeAsString());
}

std::shared_ptr<Round> Relay::HandDown(wire::Order& order) {
  if (!order.has_pass()) {
    for (const Tree::Child& child : tree_.children()) tree_.Send(child.rank, OrderLetter(order));
    return nullptr;
  }
  wire::Pass& pass = *order.mutable_pass();
  google::protobuf::RepeatedPtrField<wire::PassPart> parts;
  parts.Swap(pass.mutable_parts());
  const auto choose_parts = [&](int begin, int end) {
    pass.clear_parts();
    for (int k = begin - layout_.rank; k < std::min(end - layout_.rank, parts.size()); ++k) {
      pass.add_parts()->Swap(&parts[k]);
    }
  };
  const int reach = LayoutOf(pass, layout_).Reach(pass.end());
  const auto round = std::make_shared<Round>();
  round->id = pass.id();
  const std::lock_guard lock(mutex_);
  for (const Tree::Child& child : tree_.children()) {
    if (child.rank >= reach) continue;
    choose_parts(child.rank, child.end);
    std::string letter = OrderLetter(order);
    round->bytes_sent += std::ssize(letter);
    round->children.push_back(child.rank);
    tree_.Send(child.rank, std::move(letter));
  }
  choose_parts(layout_.rank, layout_.rank + 1);
  return rounds_[round->id] = round;
}

absl::StatusOr<wire::Reply> Relay::Complete(Round& round, const wire::Pass& pass, const Interrupt& interrupt,
                                            absl::FunctionRef<absl::StatusOr<wire::Reply>()> work) {
  // It does nothing once all have replied.
  const absl::Cleanup give_up = [&] { Cancel(round.id); };
  wire::Reply total;
  const Layout layout = LayoutOf(pass, layout_);
  if (layout.OwnBelow(pass.begin()) < layout.OwnBelow(pass.end()) && !interrupt.requested()) {
    if (absl::StatusOr<wire::Reply> own = Guarded(work); own.ok()) {
      total = *std::move(own);
    } else {
      *total.mutable_failure() = ToFailure(own.status(), -1);
    }
  }
  RETURN_IF_ERROR(interrupt.Check());
  if (total.has_failure()) CutOff(round.id, total.failure().sample(), layout_.rank);
  ASSIGN_OR_RETURN(auto replies, AwaitChildren(round, interrupt));
  for (auto& [rank, reply] : replies) AddReply(std::move(reply), total);
  return total;
}

void Relay::CompleteForParent(Round& round, const wire::Pass& pass, Interrupt& interrupt,
                              absl::FunctionRef<absl::StatusOr<wire::Reply>()> work) {
  {
    const std::lock_guard lock(mutex_);
    if (!rounds_.contains(round.id)) return;
    interrupt.Clear();
    round.work = &interrupt;
  }
  absl::StatusOr<wire::Reply> reply = Complete(round, pass, interrupt, work);
  if (!reply.ok()) return;
  wire::Letter letter;
  *letter.mutable_reply() = *std::move(reply);
  letter.mutable_reply()->set_pass(round.id);
  tree_.Send(tree_.parent(), letter.SerializeAsString());
  // The next pass often follows at once.
  tree_.Hurry();
}

absl::StatusOr<std::map<int, wire::Reply>> Relay::AwaitChildren(Round& round, const Interrupt& interrupt) {
  std::unique_lock lock(mutex_);
  const auto all_replied = [&] { return round.replies.size() == round.children.size(); };
  if (!all_replied()) tree_.Hurry();
  ++awaiting_;
  while (!replied_.wait_for(lock, kInterruptPatience, all_replied) && !interrupt.requested()) continue;
  --awaiting_;
  if (!all_replied()) return absl::CancelledError("the pass was given up");
  rounds_.erase(round.id);
  lock.unlock();
  if (layout_.rank == 0) Relax();
  return std::move(round.replies);
}

// Polling takes time from the threads that solve, so it slows down unless another job is waiting.
void Relay::Relax() {
  if (awaiting_ == 0) tree_.Relax();
}

void Relay::TakeReply(int from, wire::Reply reply, int64_t bytes) {
  {
    const std::lock_guard lock(mutex_);
    const auto found = rounds_.find(reply.pass());
    if (found == rounds_.end()) return;
    found->second->replies[from] = std::move(reply);
    found->second->bytes_received += bytes;
  }
  replied_.notify_all();
}

// The news spreads from `from` to every rank that is still at work.
void Relay::CutOff(uint64_t pass, int64_t sample, int from) {
  const std::lock_guard lock(mutex_);
  const auto found = rounds_.find(pass);
  if (found == rounds_.end() || sample >= found->second->cutoff) return;
  found->second->cutoff = sample;
  wire::Letter letter;
  letter.mutable_cutoff()->set_pass(pass);
  letter.mutable_cutoff()->set_sample(sample);
  std::vector<int> neighbours = found->second->children;
  if (tree_.parent() >= 0) neighbours.push_back(tree_.parent());
  for (const int neighbour : neighbours) {
    if (neighbour != from) tree_.Send(neighbour, letter.SerializeAsString());
  }
}

void Relay::Cancel(uint64_t pass) {
  const std::lock_guard lock(mutex_);
  const auto found = rounds_.extract(pass);
  if (!found) return;
  const Round& round = *found.mapped();
  if (round.work != nullptr) round.work->Request();
  wire::Letter letter;
  letter.set_cancelled_pass(pass);
  for (const int child : round.children) tree_.Send(child, letter.SerializeAsString());
}

}  // namespace leeway::server
