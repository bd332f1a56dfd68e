// Jobs in SQLite.
#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "leeway/state/v1/store.pb.h"
#include "server/sqlite.h"

namespace leeway::server {

inline constexpr int kStoreFormat = 1;

// The large parts of a job. The numbers are stored.
enum class Part {
  kProblem = 1,     // v1::Problem
  kCheckpoint = 2,  // From Run::Save()
  kIterate = 3,     // SavedIterate
  kSolution = 4,    // v1::Solution
};

using SharedBytes = std::shared_ptr<const std::string>;

struct JobChanges {
  // An empty part is removed.
  std::map<Part, SharedBytes> parts;
  // Serialised MetricsBatch messages, by their first iteration.
  std::map<int64_t, std::string> history;
};

// Thread-safe.
class Store {
 public:
  // Makes the folder and the store if need be. One that is in use, damaged or of a newer format is refused untouched.
  static absl::StatusOr<std::unique_ptr<Store>> Open(const std::string& folder);
  // Once it holds `max_bytes`, it behaves like a full disk.
  static absl::StatusOr<std::unique_ptr<Store>> InMemory(int64_t max_bytes);

  Store(Database database, bool durable) : durable_(durable), database_(std::move(database)) {}

  // Whether it outlasts the process.
  bool durable() const { return durable_; }

  // Oldest first.
  absl::StatusOr<std::vector<state::v1::JobRecord>> ReadRecords();
  // Empty if the job has no such part.
  absl::StatusOr<std::string> ReadPart(int64_t job, Part part);
  // A serialised MetricsBatch that starts at or before `from`, and goes on for about `count` iterations after it.
  absl::StatusOr<std::string> ReadHistory(int64_t job, int64_t from, int64_t count);

  // All or nothing, and on the disk by the time that it returns.
  absl::Status Write(const state::v1::JobRecord& record, const JobChanges& changes);
  absl::Status Erase(int64_t job);

 private:
  const bool durable_;
  std::mutex mutex_;
  Database database_;
};

}  // namespace leeway::server
