// What WatchJob and FetchJob send.
#pragma once

#include "absl/functional/function_ref.h"
#include "absl/status/status.h"
#include "leeway/v1/service.pb.h"
#include "server/jobs.h"

namespace leeway::server {

// Blocks while the reader is behind, and fails once it has gone.
template <class Message>
using Sender = absl::FunctionRef<absl::Status(const Message&)>;

// Reads the job's ledger at its own pace, so the job never knows of it.
absl::Status Watch(const Job& job, const v1::WatchJobRequest& request, const Caller& caller,
                   Sender<v1::WatchJobResponse> send);

// The solution is in memory until the reader has it all, so `reserve` is asked for that many bytes first.
absl::Status Fetch(Jobs& jobs, const v1::FetchJobRequest& request, const Caller& caller,
                   absl::FunctionRef<absl::Status(int64_t bytes)> reserve, Sender<v1::FetchJobResponse> send);

}  // namespace leeway::server
