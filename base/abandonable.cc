#include "base/abandonable.h"

#include <atomic>
#include <chrono>
#include <future>
#include <thread>

namespace leeway {
namespace {

constexpr auto kAbandonPoll = std::chrono::milliseconds(20);
// Abandoned work holds a core and memory that nobody accounts for, so beyond this much of it callers wait.
constexpr int kMostAbandoned = 4;

std::atomic<int> abandoned_work = 0;

// Counts as abandoned, once marked so, until its thread lets go of it.
struct WorkInFlight {
  ~WorkInFlight() { abandoned_work -= interrupt.requested() ? 1 : 0; }

  Interrupt interrupt;
};

}  // namespace

absl::Status RunAbandonable(const Interrupt& interrupt, std::function<void(const Interrupt&)> work) {
  RETURN_IF_ERROR(interrupt.Check());
  const auto flight = std::make_shared<WorkInFlight>();
  std::packaged_task<void()> task([flight, work = std::move(work)] { work(flight->interrupt); });
  std::future<void> done = task.get_future();
  std::thread(std::move(task)).detach();
  while (done.wait_for(kAbandonPoll) != std::future_status::ready) {
    if (!interrupt.requested() || abandoned_work >= kMostAbandoned) continue;
    ++abandoned_work;
    flight->interrupt.Request();
    return interrupt.Check();
  }
  done.get();
  return absl::OkStatus();
}

}  // namespace leeway
