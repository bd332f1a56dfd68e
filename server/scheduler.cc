#include "server/scheduler.h"

#include <algorithm>
#include <thread>

#include "absl/strings/str_format.h"
#include "base/bytes.h"
#include "server/guard.h"

namespace leeway::server {
namespace {

// Work in the middle of a long iteration outstays its express slot. This bounds the turns, as a multiple of the slots.
constexpr int kMaxTurnsPerSlot = 16;

}  // namespace

Scheduler::~Scheduler() {
  std::unique_lock lock(mutex_);
  turn_ended_.wait(lock, [&] { return running_.empty(); });
}

absl::Status Scheduler::CheckFits(int64_t bytes) const {
  if (bytes <= options_.memory_bytes) return absl::OkStatus();
  return absl::ResourceExhaustedError(
      absl::StrFormat("the problem needs about %s of memory, and the server's limit is %s; use a coarser mesh, fewer "
                      "samples or fewer threads, or start leewayd with a larger --max-memory",
                      FormatBytes(bytes), FormatBytes(options_.memory_bytes)));
}

// Work may use its budget twice over. That takes half of what is free, and never the last quarter of the limit.
int64_t Scheduler::SpareBudget(int64_t bytes) const {
  return std::max<int64_t>(0, options_.memory_bytes / 4 * 3 - reserved_bytes_ - bytes) / 4;
}

int64_t Scheduler::Budget(int64_t bytes) const {
  const std::lock_guard lock(mutex_);
  return SpareBudget(bytes);
}

bool Scheduler::HasExpressSlot() const {
  const auto is_express = [now = Clock::now()](const Turn& turn) { return now < turn.express_until; };
  return running_.size() < kMaxTurnsPerSlot * options_.slots &&
         std::ranges::count_if(running_, is_express) < options_.slots;
}

bool Scheduler::Start(const Request& request, int64_t budget) {
  const int64_t bytes = request.bytes + 2 * budget;
  if (reserved_bytes_ + bytes > options_.memory_bytes) return false;
  const bool express = running_.size() >= options_.slots;
  const auto turn = running_.insert(running_.end(), {bytes, Clock::now() + express * options_.slice});
  try {
    std::thread([this, turn, budget, work = request.work]() mutable {
      work(budget);
      work = nullptr;
      const std::lock_guard lock(mutex_);
      reserved_bytes_ -= turn->bytes;
      running_.erase(turn);
      ++finished_;
      Dispatch();
      turn_ended_.notify_all();
    }).detach();
  } catch (const std::exception&) {
    // There is no thread to be had now. Tick() tries again.
    running_.erase(turn);
    return false;
  }
  reserved_bytes_ += bytes;
  return true;
}

void Scheduler::Dispatch() {
  const auto start = [&](const Waiting& next) { return Start(next.request, SpareBudget(next.request.bytes)); };
  while (!waiting_.empty() && running_.size() < options_.slots && start(waiting_.front())) waiting_.pop_front();
  bool has_slot = HasExpressSlot();
  for (auto next = waiting_.end(); has_slot && next != waiting_.begin();) {
    --next;
    if (!next->request.express || !start(*next)) continue;
    next = waiting_.erase(next);
    has_slot = HasExpressSlot();
  }
  crowded_ = !waiting_.empty() || running_.size() > options_.slots;
}

std::optional<Scheduler::Ticket> Scheduler::Submit(Request request) {
  const std::lock_guard lock(mutex_);
  const Ticket ticket = ++last_ticket_;
  waiting_.push_back({ticket, std::move(request)});
  Dispatch();
  if (waiting_.empty() || waiting_.back().ticket != ticket) return std::nullopt;
  return ticket;
}

bool Scheduler::TryStart(const Request& request, int64_t budget) {
  const std::lock_guard lock(mutex_);
  const bool has_slot = (waiting_.empty() && running_.size() < options_.slots) || (request.express && HasExpressSlot());
  if (!has_slot || !Start(request, budget)) return false;
  Dispatch();
  return true;
}

bool Scheduler::Withdraw(Ticket ticket) {
  const std::lock_guard lock(mutex_);
  const auto found = std::ranges::find(waiting_, ticket, &Waiting::ticket);
  if (found == waiting_.end()) return false;
  waiting_.erase(found);
  Dispatch();
  return true;
}

absl::Status Scheduler::Call(int64_t bytes, const Caller& caller, Interrupt& interrupt,
                             absl::FunctionRef<absl::Status(int64_t budget)> work) {
  if (absl::Status fits = CheckFits(bytes); !fits.ok()) return fits;
  std::mutex mutex;
  std::condition_variable done;
  std::optional<absl::Status> result;
  const auto run = [&](int64_t budget) {
    absl::Status status = Guarded([&] { return work(budget); });
    const std::lock_guard lock(mutex);
    result = std::move(status);
    done.notify_one();
  };
  const std::optional<Ticket> ticket = Submit({.bytes = bytes, .express = true, .work = run});

  absl::Status gone;
  std::unique_lock lock(mutex);
  while (!done.wait_for(lock, kCallerPatience, [&] { return result.has_value(); })) {
    gone.Update(caller());
    if (gone.ok()) continue;
    if (ticket && Withdraw(*ticket)) break;
    interrupt.Request();
  }
  return gone.ok() ? *result : gone;
}

void Scheduler::Tick() {
  const std::lock_guard lock(mutex_);
  Dispatch();
}

Scheduler::Load Scheduler::load() const {
  const std::lock_guard lock(mutex_);
  return {.running = std::ssize(running_),
          .waiting = std::ssize(waiting_),
          .reserved_bytes = reserved_bytes_,
          .finished = finished_};
}

}  // namespace leeway::server
