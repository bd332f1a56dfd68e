// The executor of rank 0.
#pragma once

#include <memory>

#include "core/model/executor.h"
#include "server/mpi/relay.h"

namespace leeway::server {

// Runs tasks on `local`, and shares the passes of replicated models among all ranks. The arguments must outlive it.
std::unique_ptr<Executor> MakeClusterExecutor(Relay& relay, Executor& local);

}  // namespace leeway::server
