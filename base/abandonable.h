// Interrupting a call into a library that has no way to be stopped.
#pragma once

#include <functional>
#include <memory>
#include <utility>

#include "base/interrupt.h"
#include "base/status.h"

namespace leeway {

// Runs `work` on a thread of its own and waits for it. If the interrupt is requested first, this returns Cancelled at
// once and leaves the work to end by itself, which the Interrupt that it is given asks it to do. So `work` must own all
// that it touches. Exceptions are passed on.
absl::Status RunAbandonable(const Interrupt& interrupt, std::function<void(const Interrupt&)> work);

// The same for work that returns a StatusOr<T>. Unless it `takes_long`, it is simply called.
template <class T, class Work>
absl::StatusOr<T> ComputeAbandonable(const Interrupt& interrupt, bool takes_long, Work work) {
  if (!takes_long) return work(interrupt);
  const auto result = std::make_shared<absl::StatusOr<T>>();
  RETURN_IF_ERROR(
      RunAbandonable(interrupt, [result, work = std::move(work)](const Interrupt& own) { *result = work(own); }));
  return std::move(*result);
}

}  // namespace leeway
