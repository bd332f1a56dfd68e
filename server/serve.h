// The server, from start to stop.
#pragma once

#include "absl/status/status.h"
#include "core/model/executor.h"
#include "server/options.h"

namespace leeway::server {

// Sets up signals and the mode of new files. Call it before any thread is started.
void PrepareProcess(const Options& options);

// Bounds the memory that no job sets aside. Serve() calls it, and so must a process that only solves.
void LimitFallbackMemory(int64_t memory_bytes);

// Waits for a stop signal, or for whatever else the options say ends the server.
void AwaitStop(const Options& options);

// Prints "listening on ADDR", and serves until it is told to stop. An error means that it could not start.
absl::Status Serve(const Options& options, Executor& executor);

}  // namespace leeway::server
