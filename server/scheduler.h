// Decides which work runs now, within a number of slots and an amount of memory.
#pragma once

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <functional>
#include <list>
#include <mutex>
#include <optional>

#include "absl/functional/function_ref.h"
#include "absl/status/status.h"
#include "base/interrupt.h"

namespace leeway::server {

using Clock = std::chrono::steady_clock;

// Returns an error once whoever waits for an answer has gone or passed their deadline.
using Caller = std::function<absl::Status()>;
// How often a waiting call asks.
inline constexpr auto kCallerPatience = std::chrono::milliseconds(50);

// Each piece of work gets a turn on a thread of its own, and the operating system shares the cores among the turns.
//
// The slots go to the work that has waited longest. So that a short job need not wait for long ones, there are as many
// express slots, which go to the newest work that somebody has just asked for, and which it holds for one `slice`. Work
// that can stop and go on later gives up its turn when the scheduler is crowded, and queues again. Thread-safe.
class Scheduler {
 public:
  struct Options {
    int64_t slots = 1;
    int64_t memory_bytes = 0;
    Clock::duration slice = std::chrono::seconds(1);
  };

  struct Request {
    // What the work cannot do without.
    int64_t bytes = 0;
    bool express = false;
    // Is given Resources::memory_budget_bytes. Must not throw.
    std::function<void(int64_t budget)> work;
  };

  using Ticket = int64_t;

  struct Load {
    int64_t running = 0;
    int64_t waiting = 0;
    int64_t reserved_bytes = 0;
    int64_t finished = 0;
  };

  explicit Scheduler(const Options& options) : options_(options) {}
  // Waits for the turns under way. Nothing may be waiting.
  ~Scheduler();

  // Refuses what could not run even alone.
  absl::Status CheckFits(int64_t bytes) const;

  // The budget that work of this size would be given now.
  int64_t Budget(int64_t bytes) const;

  // Returns a ticket if the work has to wait. Its bytes must fit.
  std::optional<Ticket> Submit(Request request);
  // Starts the work now, with this budget, or returns false.
  bool TryStart(const Request& request, int64_t budget);
  // Returns whether the work was still waiting, and so will never run.
  bool Withdraw(Ticket ticket);

  // Submits the work and waits for it. When the caller goes, the work is withdrawn or interrupted.
  absl::Status Call(int64_t bytes, const Caller& caller, Interrupt& interrupt,
                    absl::FunctionRef<absl::Status(int64_t budget)> work);

  // Call it a few times per slice: express slots come free with time.
  void Tick();

  // Whether work that has run for a slice should make room.
  bool crowded() const { return crowded_.load(std::memory_order_relaxed); }
  Clock::duration slice() const { return options_.slice; }
  Load load() const;

 private:
  struct Waiting {
    Ticket ticket;
    Request request;
  };
  struct Turn {
    int64_t bytes;
    Clock::time_point express_until;
  };

  // These need the mutex.
  int64_t SpareBudget(int64_t bytes) const;
  bool HasExpressSlot() const;
  bool Start(const Request& request, int64_t budget);
  void Dispatch();

  const Options options_;
  std::atomic<bool> crowded_ = false;
  mutable std::mutex mutex_;
  std::condition_variable turn_ended_;
  std::list<Waiting> waiting_;
  std::list<Turn> running_;
  int64_t reserved_bytes_ = 0;
  int64_t finished_ = 0;
  Ticket last_ticket_ = 0;
};

}  // namespace leeway::server
