#include "client/io/signals.h"

#include <semaphore.h>

#include <atomic>
#include <chrono>
#include <csignal>
#include <utility>

namespace leeway::client {
namespace {

using SignalClock = std::chrono::steady_clock;

// Tools such as timeout(1) send one request twice, to the process and to its group.
constexpr std::chrono::milliseconds kSameRequest(300);

sem_t wake_waiter;
std::atomic<int> caught_signal = 0;
std::atomic<SignalClock::time_point> caught_time = SignalClock::time_point::max();

void OnSignal(int number) {
  if (caught_signal.exchange(number) == 0) {
    caught_time = SignalClock::now();
    sem_post(&wake_waiter);
  } else if (SignalClock::now() - kSameRequest > caught_time.load()) {
    std::signal(number, SIG_DFL);
    std::raise(number);
  }
}

void HandleSignals(void (*handler)(int)) {
  std::signal(SIGINT, handler);
  std::signal(SIGTERM, handler);
}

}  // namespace

SignalCatcher::SignalCatcher(std::function<void()> on_signal) {
  sem_init(&wake_waiter, 0, 0);
  caught_signal = 0;
  caught_time = SignalClock::time_point::max();
  waiter_ = std::thread([on_signal = std::move(on_signal)] {
    while (sem_wait(&wake_waiter) != 0) continue;
    if (Caught() != 0) on_signal();
  });
  HandleSignals(OnSignal);
}

SignalCatcher::~SignalCatcher() {
  HandleSignals(SIG_DFL);
  sem_post(&wake_waiter);
  waiter_.join();
}

int SignalCatcher::Caught() { return caught_signal; }

}  // namespace leeway::client
