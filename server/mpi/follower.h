// What the ranks other than 0 do.
#pragma once

#include "core/model/executor.h"
#include "server/mpi/relay.h"

namespace leeway::server {

// Keeps replicas of rank 0's models and runs their passes, until rank 0 closes the relay. Both arguments must last
// until the process ends.
void Follow(Relay& relay, Executor& executor);

}  // namespace leeway::server
