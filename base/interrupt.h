// Stopping long work from another thread.
#pragma once

#include <atomic>

#include "absl/status/status.h"

namespace leeway {

// Long loops call Check() every few milliseconds and hand its error up. Thread-safe.
class Interrupt {
 public:
  void Request() { requested_.store(true, std::memory_order_relaxed); }
  void Clear() { requested_.store(false, std::memory_order_relaxed); }
  bool requested() const { return requested_.load(std::memory_order_relaxed); }
  absl::Status Check() const { return requested() ? absl::CancelledError("interrupted") : absl::OkStatus(); }

  // For callers who never stop the work.
  static const Interrupt& Never() {
    static const Interrupt never;
    return never;
  }

 private:
  std::atomic<bool> requested_ = false;
};

}  // namespace leeway
