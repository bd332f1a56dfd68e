#include "server/ledger.h"

#include <google/protobuf/io/coded_stream.h>

#include <algorithm>
#include <iterator>

#include "base/status.h"

namespace leeway::server {
namespace {

// Iterations in a row of the store, and the least in a full message of a watch.
constexpr int64_t kBatchIterations = 1024;

absl::Status JobWasDeleted() { return absl::NotFoundError("the job has been deleted"); }

}  // namespace

void NewMetrics::Append(const v1::Metrics& metrics) {
  using google::protobuf::io::CodedOutputStream;
  if (count_++ == 0) first_ = metrics.iteration();
  // As field 1 of a MetricsBatch, without the allocations of making one.
  const size_t size = metrics.ByteSizeLong();
  const size_t start = bytes_.size();
  bytes_.resize(start + 1 + CodedOutputStream::VarintSize32(size) + size);
  auto* out = reinterpret_cast<uint8_t*>(&bytes_[start]);
  *out = state::v1::MetricsBatch::kMetricsFieldNumber << 3 | 2;
  metrics.SerializeWithCachedSizesToArray(CodedOutputStream::WriteVarint32ToArray(size, out + 1));
}

bool NewMetrics::full() const { return count_ >= kBatchIterations; }

state::v1::JobRecord Ledger::record() const {
  const std::lock_guard lock(mutex_);
  return record_;
}

SharedBytes Ledger::Unsaved(Part part) const {
  const auto found = unsaved_.parts.find(part);
  return found == unsaved_.parts.end() ? nullptr : found->second;
}

absl::StatusOr<SharedBytes> Ledger::ReadUnlessKnown(Part part, SharedBytes known) const {
  if (erased_) return JobWasDeleted();
  if (known != nullptr) return known;
  ASSIGN_OR_RETURN(std::string bytes, store_->ReadPart(record().number(), part));
  return std::make_shared<const std::string>(std::move(bytes));
}

absl::StatusOr<SharedBytes> Ledger::Read(Part part) const {
  const std::lock_guard store_lock(store_mutex_);
  std::unique_lock lock(mutex_);
  SharedBytes known = Unsaved(part);
  lock.unlock();
  return ReadUnlessKnown(part, std::move(known));
}

absl::StatusOr<std::shared_ptr<v1::Problem>> Ledger::ReadProblem() const {
  ASSIGN_OR_RETURN(const SharedBytes bytes, Read(Part::kProblem));
  auto problem = std::make_shared<v1::Problem>();
  if (!problem->ParseFromString(*bytes)) return absl::DataLossError("the job's problem in the store is damaged");
  if (const auto current = record(); current.has_stop()) problem->mutable_stop()->MergeFrom(current.stop());
  return problem;
}

absl::StatusOr<Ledger::Snapshot> Ledger::Latest() const {
  const std::lock_guard store_lock(store_mutex_);
  std::unique_lock lock(mutex_);
  Snapshot snapshot{.summary = record_.job().summary(), .solution = Unsaved(Part::kSolution)};
  const SharedBytes iterate = Unsaved(Part::kIterate);
  lock.unlock();
  ASSIGN_OR_RETURN(snapshot.solution, ReadUnlessKnown(Part::kSolution, snapshot.solution));
  if (!snapshot.solution->empty()) return snapshot;
  ASSIGN_OR_RETURN(snapshot.iterate, ReadUnlessKnown(Part::kIterate, iterate));
  return snapshot;
}

absl::Status Ledger::ReadMetrics(int64_t from, google::protobuf::RepeatedPtrField<v1::Metrics>& metrics) const {
  std::string bytes;
  std::unique_lock lock(mutex_);
  if (from > record_.job().summary().iterations()) return absl::OkStatus();
  if (auto batch = unsaved_.history.upper_bound(from); batch != unsaved_.history.begin()) {
    for (--batch; batch != unsaved_.history.end() && batch->first < from + kBatchIterations; ++batch) {
      bytes += batch->second;
    }
  }
  lock.unlock();
  if (bytes.empty()) {
    const std::lock_guard store_lock(store_mutex_);
    if (erased_) return JobWasDeleted();
    ASSIGN_OR_RETURN(bytes, store_->ReadHistory(record().number(), from, kBatchIterations));
  }
  state::v1::MetricsBatch batch;
  if (!batch.ParseFromString(bytes) || batch.metrics().empty() || batch.metrics().rbegin()->iteration() < from) {
    return absl::DataLossError("the job's history in the store is damaged");
  }
  metrics.Swap(batch.mutable_metrics());
  metrics.erase(metrics.begin(), std::ranges::find(metrics, from, &v1::Metrics::iteration));
  return absl::OkStatus();
}

void Ledger::Edit(absl::FunctionRef<void(state::v1::JobRecord&)> edit) {
  const std::lock_guard lock(mutex_);
  edit(record_);
  changed_ = true;
}

void Ledger::Put(Part part, std::string bytes) {
  SharedBytes shared = std::make_shared<const std::string>(std::move(bytes));
  Edit([&](state::v1::JobRecord&) { unsaved_.parts[part].swap(shared); });
}

void Ledger::Advance(v1::Summary summary, Part part, std::string bytes, NewMetrics metrics) {
  SharedBytes shared = std::make_shared<const std::string>(std::move(bytes));
  Edit([&](state::v1::JobRecord& record) {
    auto& history = unsaved_.history;
    if (!history.empty() && metrics.first_ - history.rbegin()->first < kBatchIterations) {
      history.rbegin()->second += metrics.bytes_;
    } else if (!metrics.empty()) {
      if (!history.empty()) history.rbegin()->second.shrink_to_fit();
      history.emplace(metrics.first_, std::move(metrics.bytes_));
    }
    unsaved_.parts[part].swap(shared);
    record.mutable_job()->mutable_summary()->Swap(&summary);
  });
}

absl::Status Ledger::Save() {
  const std::lock_guard store_lock(store_mutex_);
  if (erased_ || !changed_) return absl::OkStatus();
  // Only the caller changes unsaved_, so readers need not wait for the disk.
  RETURN_IF_ERROR(store_->Write(record(), unsaved_));
  const std::lock_guard lock(mutex_);
  unsaved_ = {};
  changed_ = false;
  return absl::OkStatus();
}

absl::Status Ledger::Erase() {
  const std::lock_guard store_lock(store_mutex_);
  RETURN_IF_ERROR(store_->Erase(record().number()));
  erased_ = true;
  return absl::OkStatus();
}

}  // namespace leeway::server
