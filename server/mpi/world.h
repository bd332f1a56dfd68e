// Starting and ending MPI, and what the ranks settle together before they serve.
#pragma once

#include <span>

#include "absl/status/status.h"
#include "server/machine.h"
#include "server/mpi/layout.h"

namespace leeway::server {

struct World {
  Layout layout;
  // The least that any rank has to itself.
  Machine machine;
  // Why the ranks cannot work together. It is the same on all.
  absl::Status status;
};

// Every rank calls each of these, in this order.
World JoinWorld();
void ShareFromRankZero(std::span<int64_t> values);
[[noreturn]] void LeaveWorld(int exit_status);

}  // namespace leeway::server
