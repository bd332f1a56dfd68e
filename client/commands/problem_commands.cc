// The commands that read a problem file, but for `compare`.
#include <utility>

#include "absl/strings/str_cat.h"
#include "base/status.h"
#include "client/commands/commands.h"
#include "client/commands/load_problem.h"
#include "client/commands/results.h"
#include "client/io/console.h"
#include "client/io/files.h"
#include "client/output/json.h"
#include "client/output/text.h"
#include "client/output/verdict.h"
#include "client/rpc/client.h"

namespace leeway::client {
namespace {

absl::StatusOr<v1::CreateJobResponse> CreateFrom(const ProblemFile& file, v1::CreateJobRequest request,
                                                 Client& client) {
  *request.mutable_problem() = file.problem();
  return file.Locate(client.Create(std::move(request)));
}

// What goes wrong in computing counts as a failed job would, whatever the server calls it.
absl::Status AsFailure(const absl::Status& status) {
  const bool kept = absl::IsInvalidArgument(status) || absl::IsUnavailable(status) || absl::IsUnauthenticated(status);
  return kept ? status : absl::InternalError(status.message());
}

std::string FilesSentence(const std::string& folder, const absl::Status& saved) {
  if (folder.empty()) return "None were written; --out DIR saves the control, and a report with pictures.";
  if (!saved.ok()) return absl::StrCat("Not all could be written to ", folder, ".");
  return absl::StrCat("Open ", folder, folder.ends_with('/') ? "" : "/",
                      "report.html. Beside it are control.csv, solution.vtu, history.csv and summary.json.");
}

}  // namespace

absl::Status Solve(const Options& options, Client& client) {
  ASSIGN_OR_RETURN(const ProblemFile file, LoadProblem(options));
  if (!options.out.empty()) RETURN_IF_ERROR(PrepareFolder(options.out));
  v1::CreateJobRequest request;
  request.set_defer_state(options.out.empty() && options.server.address.empty());  // Nobody can fetch it.
  ASSIGN_OR_RETURN(const v1::CreateJobResponse created, CreateFrom(file, request, client));
  const std::string& id = created.job().id();

  absl::StatusOr<v1::Job> job = AwaitEnd(created.job(), file.problem().stop(), options, client);
  const bool interrupted = absl::IsCancelled(job.status());
  if (interrupted) {
    client.SetInterrupted(false);
    job = client.Cancel(id);
    if (absl::IsFailedPrecondition(job.status())) job = client.Get(id);  // It had just ended by itself.
  }
  RETURN_IF_ERROR(job.status());

  const auto save = [&] {
    return SaveJob(id, file.problem(), options, /*control_first=*/interrupted, client).status();
  };
  const absl::Status saved = options.out.empty() ? absl::OkStatus() : DespiteInterrupt(client, save);
  ShowJob(*job, options);
  if (!options.json) Print(VerdictText(*job, FilesSentence(options.out, saved), PrintsInColour()));
  if (!saved.ok() && !FailureOf(*job).ok()) Tell(saved.message());
  RETURN_IF_ERROR(FailureOf(*job));
  return saved;
}

absl::Status Check(const Options& options, Client& client) {
  ASSIGN_OR_RETURN(const ProblemFile file, LoadProblem(options));
  v1::CreateJobRequest request;
  request.set_validate_only(true);
  request.set_check_gradient(options.gradient);
  const absl::StatusOr<v1::CreateJobResponse> response = CreateFrom(file, request, client);
  if (absl::IsResourceExhausted(response.status())) return response.status();
  if (!response.ok()) return AsFailure(response.status());
  for (const std::string& warning : response->description().warnings()) Warn(warning);
  Print(options.json ? CheckJson(*response) : CheckText(*response));
  if (options.gradient && !response->gradient_check().passed()) {
    return absl::InternalError("the gradient does not agree with the objective");
  }
  return absl::OkStatus();
}

absl::Status Evaluate(const Options& options, Client& client) {
  ASSIGN_OR_RETURN(const ProblemFile file, LoadProblem(options));
  v1::EvaluateRequest request;
  *request.mutable_problem() = file.problem();
  if (!options.control.empty()) {
    ASSIGN_OR_RETURN(*request.mutable_control(), AtKey("--control", LoadControl(options.control)));
  }
  const absl::StatusOr<v1::Evaluation> evaluation = client.Evaluate(request);
  if (!evaluation.ok()) return AsFailure(file.Locate(evaluation.status()));
  for (const std::string& warning : evaluation->warnings()) Warn(warning);
  Print(options.json ? EvaluationJson(*evaluation) : EvaluationText(*evaluation));
  return absl::OkStatus();
}

absl::Status Submit(const Options& options, Client& client) {
  ASSIGN_OR_RETURN(const ProblemFile file, LoadProblem(options));
  v1::CreateJobRequest request;
  request.set_paused(options.paused);
  ASSIGN_OR_RETURN(const v1::CreateJobResponse created, CreateFrom(file, request, client));
  for (const std::string& warning : created.job().summary().warnings()) Warn(warning);
  Print(options.json ? JobJson(created.job()) : Printable(created.job().id()) + "\n");
  return absl::OkStatus();
}

}  // namespace leeway::client
