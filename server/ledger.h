// All that is known of one job: what the store holds, and on top of it the changes that are not saved yet.
#pragma once

#include <cstdint>
#include <mutex>
#include <string>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "leeway/state/v1/store.pb.h"
#include "server/store.h"

namespace leeway::server {

// Iterations that follow those in a ledger, kept serialised: about 80 bytes each.
class NewMetrics {
 public:
  void Append(const v1::Metrics& metrics);
  bool empty() const { return count_ == 0; }
  // Whether it is time to hand them to the ledger.
  bool full() const;

 private:
  friend class Ledger;

  int64_t first_ = 0;
  int64_t count_ = 0;
  std::string bytes_;
};

// Any thread may read or erase. One thread at a time, the job's owner, may change or save.
class Ledger {
 public:
  Ledger(Store* store, state::v1::JobRecord record) : store_(store), record_(std::move(record)) {}

  state::v1::JobRecord record() const;

  // Empty if there is no such part.
  absl::StatusOr<SharedBytes> Read(Part part) const;

  // With the record's `stop` in force.
  absl::StatusOr<std::shared_ptr<v1::Problem>> ReadProblem() const;

  // A summary, and the control that it speaks of.
  struct Snapshot {
    v1::Summary summary;
    // Empty until the run has been finished. Otherwise `iterate` is null.
    SharedBytes solution;
    SharedBytes iterate;
  };
  absl::StatusOr<Snapshot> Latest() const;

  // Up to a few thousand iterations, starting with `from`; none if it has not been reached.
  absl::Status ReadMetrics(int64_t from, google::protobuf::RepeatedPtrField<v1::Metrics>& metrics) const;

  void Edit(absl::FunctionRef<void(state::v1::JobRecord&)> edit);
  void Put(Part part, std::string bytes);
  // Readers see the three change together.
  void Advance(v1::Summary summary, Part part, std::string bytes, NewMetrics metrics = {});

  // After an error the changes are kept for the next attempt.
  absl::Status Save();
  // From then on reading is NotFound, and nothing is saved.
  absl::Status Erase();

 private:
  absl::StatusOr<SharedBytes> ReadUnlessKnown(Part part, SharedBytes known) const;
  SharedBytes Unsaved(Part part) const;

  Store* const store_;
  // Held while the store is in use, and taken first.
  mutable std::mutex store_mutex_;
  bool erased_ = false;
  // Never held for long. Guards the rest.
  mutable std::mutex mutex_;
  state::v1::JobRecord record_;
  JobChanges unsaved_;
  bool changed_ = false;
};

}  // namespace leeway::server
