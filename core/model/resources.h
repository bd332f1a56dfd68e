// What a computation may use.
#pragma once

#include <cstdint>

#include "base/interrupt.h"
#include "core/model/executor.h"

namespace leeway {

// Both pointers must outlive whatever is made with them.
struct Resources {
  Executor* executor = nullptr;
  // While it is requested, work ends within milliseconds with a Cancelled error, and can be repeated later.
  const Interrupt* interrupt = &Interrupt::Never();
  // For stored factors, and as much again for other things that can be recomputed. It changes only the speed.
  int64_t memory_budget_bytes = int64_t{1} << 30;
};

}  // namespace leeway
