// Ctrl-C as a request to wind up.
#pragma once

#include <functional>
#include <thread>

namespace leeway::client {

// While one exists, the first SIGINT or SIGTERM calls `on_signal` on a thread of its own, and a later one ends the
// process. At most one may exist at a time.
class SignalCatcher {
 public:
  explicit SignalCatcher(std::function<void()> on_signal);
  ~SignalCatcher();

  // The number of the signal that the latest catcher has caught, or 0.
  static int Caught();

 private:
  std::thread waiter_;
};

}  // namespace leeway::client
