// The commands that act on a server and its jobs.
#include "base/status.h"
#include "client/commands/commands.h"
#include "client/commands/results.h"
#include "client/io/console.h"
#include "client/io/files.h"
#include "client/output/json.h"
#include "client/output/text.h"
#include "client/rpc/client.h"

namespace leeway::client {
namespace {

absl::Status ShowChange(const absl::StatusOr<v1::Job>& job, const Options& options) {
  RETURN_IF_ERROR(job.status());
  Print(options.json ? JobJson(*job) : StateLine(*job));
  return absl::OkStatus();
}

absl::Status ShowOutcome(const absl::StatusOr<v1::Job>& job, const Options& options) {
  RETURN_IF_ERROR(job.status());
  ShowJob(*job, options);
  return FailureOf(*job);
}

}  // namespace

absl::Status Step(const Options& options, Client& client) {
  return ShowOutcome(client.Step(options.id, options.steps), options);
}

absl::Status Watch(const Options& options, Client& client) {
  std::string lines = options.json ? "" : MetricsHeading();
  const auto print = [&](const v1::WatchJobResponse& response) {
    for (const v1::Metrics& metrics : response.metrics())
      lines += options.json ? MetricsJson(metrics) : MetricsText(metrics);
    Print(lines);
    lines.clear();
  };
  const Client::Until until = options.no_wait ? Client::Until::kNow : Client::Until::kEnd;
  ASSIGN_OR_RETURN(const v1::Job job, client.Watch(options.id, options.from, until, print));
  if (!options.json) Print(StateLine(job));
  return FailureOf(job);
}

absl::Status ShowStatus(const Options& options, Client& client) {
  ASSIGN_OR_RETURN(const v1::Job job, client.Get(options.id));
  ShowJob(job, options);
  return absl::OkStatus();
}

absl::Status Wait(const Options& options, Client& client) {
  ASSIGN_OR_RETURN(const v1::Job job, client.Get(options.id));
  return ShowOutcome(AwaitEnd(job, {}, options, client), options);
}

absl::Status Pause(const Options& options, Client& client) { return ShowChange(client.Pause(options.id), options); }

absl::Status Resume(const Options& options, Client& client) {
  v1::Stop stop;
  if (options.iterations) stop.set_iterations(*options.iterations);
  if (options.sample_gradients) stop.set_sample_gradients(*options.sample_gradients);
  if (options.tolerance) stop.set_tolerance(*options.tolerance);
  if (options.seconds) stop.set_seconds(*options.seconds);
  return ShowChange(client.Resume(options.id, stop), options);
}

absl::Status Cancel(const Options& options, Client& client) { return ShowChange(client.Cancel(options.id), options); }

absl::Status Delete(const Options& options, Client& client) {
  RETURN_IF_ERROR(client.Delete(options.id));
  Print(options.json ? DeletedJson(options.id) : "deleted\n");
  return absl::OkStatus();
}

absl::Status Fetch(const Options& options, Client& client) {
  RETURN_IF_ERROR(PrepareFolder(options.out));
  ASSIGN_OR_RETURN(const v1::Job job, SaveJob(options.id, /*sent=*/{}, options, /*control_first=*/false, client));
  ShowJob(job, options);
  ShowSaved("report.html, summary.json, control.csv, history.csv and solution.vtu", options);
  return absl::OkStatus();
}

absl::Status List(const Options& options, Client& client) {
  ASSIGN_OR_RETURN(const std::vector<v1::Job> jobs, client.List());
  Print(options.json ? JobsJson(jobs) : JobsText(jobs));
  return absl::OkStatus();
}

absl::Status ShowHealth(const Options& options, Client& client) {
  RETURN_IF_ERROR(client.CheckHealth());
  Print(options.json ? "{\"status\":\"serving\"}\n" : "serving\n");
  return absl::OkStatus();
}

absl::Status ShowInfo(const Options& options, Client& client) {
  ASSIGN_OR_RETURN(const v1::GetServerInfoResponse info, client.ServerInfo());
  Print(options.json ? ServerInfoJson(info) : ServerInfoText(info));
  return absl::OkStatus();
}

}  // namespace leeway::client
