// The server's own limits. Those on a problem's size are beside the code that they protect.
#pragma once

#include <cstdint>

namespace leeway::server {

// One gRPC message. Larger requests come in chunks.
inline constexpr int kMaxMessageBytes = 16 << 20;
// Messages and strings in one request. Each costs far more memory than the two bytes that it can be sent in.
inline constexpr int64_t kMaxRequestParts = 1'000'000;
// Both are kept in memory for as long as the job is.
inline constexpr int kMaxNameBytes = 4096;
inline constexpr int kMaxRequestIdBytes = 256;

// Those that flags can change.
struct Limits {
  // For all jobs and evaluations together.
  int64_t memory_bytes = int64_t{4} << 30;
  // One request in chunks. All that are under way may together hold twice as much.
  int64_t upload_bytes = int64_t{1} << 30;
  // Long jobs that share the threads at one time. As many newcomers may run beside them.
  int64_t running_jobs = 4;
  int64_t queued_jobs = 10'000;
  // In any state.
  int64_t kept_jobs = 100'000;
  // Open watches and fetches; as many calls again may be waiting for a computation.
  int64_t streams = 1000;
};

}  // namespace leeway::server
