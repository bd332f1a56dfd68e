#include "client/commands/results.h"

#include "absl/strings/str_cat.h"
#include "base/status.h"
#include "client/commands/out_folder.h"
#include "client/io/console.h"
#include "client/io/files.h"
#include "client/output/csv.h"
#include "client/output/json.h"
#include "client/output/progress.h"
#include "client/output/solution.h"
#include "client/output/text.h"
#include "client/output/vtu.h"
#include "client/report/job_report.h"
#include "client/report/report_files.h"

namespace leeway::client {
namespace {

absl::StatusOr<History> SaveHistory(const v1::Job& job, const std::string& path, Client& client) {
  AtomicFile file(path);
  file.Append(HistoryHeader());
  History history;
  const auto append = [&](const v1::WatchJobResponse& response) {
    for (const v1::Metrics& metrics : response.metrics()) {
      if (metrics.iteration() > job.summary().iterations()) break;
      file.Append(HistoryRow(metrics));
      history.Add(metrics);
    }
  };
  RETURN_IF_ERROR(client.Watch(job.id(), 1, Client::Until::kNow, append).status());
  RETURN_IF_ERROR(file.Commit());
  return history;
}

// A server leaves lists of values out of the problem that it returns. A short one is worth showing.
void RestoreShortLists(const v1::Problem& sent, v1::Problem& fetched) {
  constexpr int kMostValues = 2000;
  const auto is_short = [](const v1::ControlValues& list) {
    return !list.values().empty() && list.values_size() <= kMostValues;
  };
  if (const auto& initial = sent.control().initial_values(); is_short(initial))
    *fetched.mutable_control()->mutable_initial_values() = initial;
  if (const auto& reference = sent.monitor().reference_values(); is_short(reference))
    *fetched.mutable_monitor()->mutable_reference_values() = reference;
}

// The summary comes last, so that whoever sees it finds the rest.
absl::StatusOr<v1::Job> FetchAndSave(const std::string& id, const v1::Problem& sent, const Options& options,
                                     bool control_only, Client& client) {
  ASSIGN_OR_RETURN(v1::FetchJobResponse fetched, client.Fetch(id, control_only));
  RETURN_IF_ERROR(CheckSolution(fetched.solution()));
  if (fetched.has_problem()) RestoreShortLists(sent, *fetched.mutable_problem());
  const FolderLock lock(options.out);
  RETURN_IF_ERROR(MakeRoomForJob(id, options));
  const std::string& folder = options.out;
  RETURN_IF_ERROR(WriteFile(folder + "/control.csv", ControlCsv(fetched.solution())));
  RETURN_IF_ERROR(WriteVtu(fetched.solution(), folder + "/solution.vtu"));
  ASSIGN_OR_RETURN(const History history, SaveHistory(fetched.job(), folder + "/history.csv", client));
  RETURN_IF_ERROR(SaveReport(JobReport(fetched, history), folder));
  RETURN_IF_ERROR(WriteFile(folder + "/summary.json", JobJson(fetched.job())));
  return fetched.job();
}

}  // namespace

absl::Status DespiteInterrupt(Client& client, const std::function<absl::Status()>& work) {
  absl::Status status = work();
  if (!absl::IsCancelled(status)) return status;
  client.SetInterrupted(false);
  return work();
}

absl::StatusOr<v1::Job> AwaitEnd(const v1::Job& job, const v1::Stop& stop, const Options& options, Client& client) {
  Progress progress(options.quiet, stop);
  return client.Watch(job.id(), job.summary().iterations(), Client::Until::kEnd,
                      [&](const v1::WatchJobResponse& response) { progress.Update(response); });
}

void ShowJob(const v1::Job& job, const Options& options) {
  for (const std::string& warning : job.summary().warnings()) Warn(warning);
  Print(options.json ? JobJson(job) : JobText(job));
}

absl::Status FailureOf(const v1::Job& job) {
  if (job.state() != v1::Job::STATE_FAILED) return absl::OkStatus();
  return absl::InternalError(absl::StrCat("the job failed: ", job.reason()));
}

absl::StatusOr<v1::Job> SaveJob(const std::string& id, const v1::Problem& sent, const Options& options,
                                bool control_first, Client& client) {
  if (control_first) {
    RETURN_IF_ERROR(FetchAndSave(id, sent, options, /*control_only=*/true, client).status());
    Tell("The control is saved. Now computing its state for report.html and solution.vtu; Ctrl-C skips that.");
  }
  return FetchAndSave(id, sent, options, /*control_only=*/false, client);
}

void ShowSaved(absl::string_view files, const Options& options) {
  if (!options.json) Print(absl::StrCat("\n", files, " are in ", Printable(options.out), "\n"));
}

}  // namespace leeway::client
