#include "server/mpi/tree.h"

#include <sys/prctl.h>

#include <algorithm>
#include <bit>
#include <utility>

#include "server/log.h"

namespace leeway::server {
namespace {

// A wait is prolonged by one part in this many, within the two bounds.
constexpr int kPollsPerWait = 32;
constexpr std::chrono::microseconds kShortestPause(15);
constexpr std::chrono::microseconds kLongestPause(4000);
// Silence is counted in the listener's own heartbeats, so that suspending all ranks together does no harm.
constexpr std::chrono::seconds kHeartbeatInterval(2);
constexpr int kMostSilentHeartbeats = 30;

bool HasEnded(MPI_Request& request) {
  int ended = 0;
  MPI_Test(&request, &ended, MPI_STATUS_IGNORE);
  return ended != 0;
}

}  // namespace

Tree::Tree(int rank, int ranks) : rank_(rank), parent_(rank == 0 ? -1 : rank & (rank - 1)) {
  const int span = rank == 0 ? static_cast<int>(std::bit_ceil<unsigned>(ranks)) : rank - parent_;
  for (int step = span / 2; step > 0; step /= 2) {
    if (rank + step < ranks) children_.push_back({rank + step, std::min(rank + 2 * step, ranks)});
  }
  if (parent_ >= 0) silences_[parent_] = 0;
  for (const Child& child : children_) silences_[child.rank] = 0;
}

void Tree::Send(int to, std::string bytes) {
  const std::lock_guard lock(mutex_);
  Post(to, kData, std::move(bytes));
}

std::optional<Tree::Message> Tree::Receive() {
  // By default Linux lets a sleep run 50 microseconds over.
  prctl(PR_SET_TIMERSLACK, 1000);
  std::unique_lock lock(mutex_);
  while (true) {
    outgoing_.remove_if([](Transfer& transfer) { return HasEnded(transfer.request); });
    if (closed_ && silences_.empty() && outgoing_.empty()) return std::nullopt;
    Beat();
    const std::unique_ptr<Transfer> received = Poll();
    if (!received) {
      woken_.wait_for(lock, Pause());
      continue;
    }
    silences_[received->peer] = 0;
    if (received->tag == kData) return Message{received->peer, std::move(received->bytes)};
    if (received->tag == kFarewell) {
      SayFarewell();
      silences_.erase(received->peer);
    }
  }
}

void Tree::Hurry() {
  {
    const std::lock_guard lock(mutex_);
    due_since_ = Clock::now();
  }
  woken_.notify_one();
}

void Tree::Relax() {
  const std::lock_guard lock(mutex_);
  due_since_ = Clock::now() - kPollsPerWait * kLongestPause;
}

void Tree::Close() {
  const std::lock_guard lock(mutex_);
  SayFarewell();
}

void Tree::Post(int to, Tag tag, std::string bytes) {
  if (closed_) return;
  Transfer& transfer = outgoing_.emplace_back(Transfer{to, tag, std::move(bytes)});
  MPI_Isend(transfer.bytes.data(), static_cast<int>(transfer.bytes.size()), MPI_BYTE, to, tag, MPI_COMM_WORLD,
            &transfer.request);
  if (HasEnded(transfer.request)) {
    outgoing_.pop_back();
  } else {
    woken_.notify_one();
  }
}

// It is the last message each way, so none is left under way when MPI ends.
void Tree::SayFarewell() {
  for (const auto& [neighbour, silence] : silences_) Post(neighbour, kFarewell, "");
  closed_ = true;
}

void Tree::Beat() {
  if (Clock::now() < next_heartbeat_) return;
  next_heartbeat_ = Clock::now() + kHeartbeatInterval;
  for (auto& [neighbour, silence] : silences_) {
    if (++silence > kMostSilentHeartbeats) {
      Log(LogLevel::kError, "rank %d has not heard from rank %d for %d seconds, and ends the run", rank_, neighbour,
          kMostSilentHeartbeats * kHeartbeatInterval.count());
      MPI_Abort(MPI_COMM_WORLD, 1);
    }
    Post(neighbour, kHeartbeat, "");
  }
}

// Returns a message once all of it is there.
std::unique_ptr<Tree::Transfer> Tree::Poll() {
  // Open MPI reads the network only after a probe has found nothing, so it takes a second one to see what came.
  for (int probe = 0; probe < 2 && !incoming_; ++probe) {
    int found = 0;
    MPI_Message message = MPI_MESSAGE_NULL;
    MPI_Status status;
    MPI_Improbe(MPI_ANY_SOURCE, MPI_ANY_TAG, MPI_COMM_WORLD, &found, &message, &status);
    if (found == 0) continue;
    int size = 0;
    MPI_Get_count(&status, MPI_BYTE, &size);
    incoming_ = std::make_unique<Transfer>(Transfer{status.MPI_SOURCE, status.MPI_TAG, std::string(size, '\0')});
    MPI_Imrecv(incoming_->bytes.data(), size, MPI_BYTE, &message, &incoming_->request);
  }
  return incoming_ && HasEnded(incoming_->request) ? std::move(incoming_) : nullptr;
}

Tree::Clock::duration Tree::Pause() const {
  // A long message moves only while both ends poll.
  if (incoming_ || !outgoing_.empty()) return kShortestPause;
  return std::clamp<Clock::duration>((Clock::now() - due_since_) / kPollsPerWait, kShortestPause, kLongestPause);
}

}  // namespace leeway::server
