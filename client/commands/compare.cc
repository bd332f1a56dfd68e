// `compare`: several methods and seeds on one problem, against a reference optimum.
#include <algorithm>
#include <set>
#include <utility>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/strip.h"
#include "base/status.h"
#include "client/commands/commands.h"
#include "client/commands/load_problem.h"
#include "client/commands/out_folder.h"
#include "client/commands/results.h"
#include "client/io/console.h"
#include "client/io/files.h"
#include "client/io/signals.h"
#include "client/output/comparison.h"
#include "client/output/csv.h"
#include "client/output/json.h"
#include "client/output/progress.h"
#include "client/output/solution.h"
#include "client/output/text.h"
#include "client/problem/schema.h"
#include "client/report/comparison_report.h"
#include "client/report/report_files.h"
#include "client/rpc/client.h"

namespace leeway::client {
namespace {

// The default budget: enough passes over the rule for the deterministic methods to get somewhere.
constexpr int64_t kDefaultPasses = 30;
constexpr int64_t kLeastDefaultBudget = 5000;
// The reference's stationarity, relative to that of the zero control or the initial one, whichever is larger.
constexpr double kReferenceTolerance = 1e-12;
// Its relative sampling error, when the problem has no rule.
constexpr double kReferenceAccuracy = 3e-4;

absl::Status CheckMethodNames(const std::vector<std::string>& names) {
  std::set<std::string> seen;
  for (const std::string& name : names) {
    if (v1::Method::descriptor()->FindFieldByName(name) == nullptr) {
      return KeyError("--methods", UnknownName("method", name, KeysOf(*v1::Method::descriptor())));
    }
    if (!seen.insert(name).second) return KeyError("--methods", absl::StrCat(name, " is named twice"));
  }
  return absl::OkStatus();
}

// A method that is already chosen keeps its options.
void ChooseMethod(const std::string& name, v1::Problem& problem) {
  v1::Method::GetReflection()->MutableMessage(problem.mutable_method(),
                                              v1::Method::descriptor()->FindFieldByName(name));
}

// Such an error would meet every other method too.
bool EndsComparison(const absl::Status& status) {
  return absl::IsCancelled(status) || absl::IsUnavailable(status) || absl::IsUnauthenticated(status);
}

class Comparer {
 public:
  Comparer(const ProblemFile& file, const Options& options, Client& client)
      : file_(file), options_(options), client_(client), problem_(file.problem()) {}

  absl::StatusOr<Comparison> Run() {
    problem_.clear_verify();
    problem_.mutable_monitor()->clear_samples();
    if (!options_.reference.empty()) {
      problem_.mutable_monitor()->clear_reference();
      ASSIGN_OR_RETURN(*problem_.mutable_monitor()->mutable_reference_values(),
                       AtKey("--reference", LoadControl(options_.reference)));
    }
    ASSIGN_OR_RETURN(const v1::Description description, Describe());
    for (const std::string& warning : description.warnings()) Doubt(warning);
    SetBudget(description.samples());

    Comparison comparison{.budget = problem_.stop(), .runs = options_.runs};
    const v1::Monitor& monitor = problem_.monitor();
    if (monitor.has_reference() || monitor.has_reference_values()) {
      comparison.reference_source = monitor.has_reference() ? monitor.reference() : monitor.reference_values().file();
    } else {
      ASSIGN_OR_RETURN(comparison.reference_job, FindReference(description));
    }
    for (const std::string& method : options_.methods) {
      ASSIGN_OR_RETURN(MethodResult result, RunMethod(method));
      comparison.methods.push_back(std::move(result));
    }
    comparison.warnings = warnings_;
    return comparison;
  }

  // Another run may have written to the folder since this one began.
  absl::Status Save(const Comparison& comparison) const {
    const FolderLock lock(options_.out);
    RETURN_IF_ERROR(MakeRoom(/*with_reference=*/comparison.reference_job.has_value()));
    RETURN_IF_ERROR(WriteFile(options_.out + "/compare.csv", ComparisonCsv(comparison)));
    RETURN_IF_ERROR(SaveReport(ComparisonReport(comparison, file_.problem()), options_.out));
    return WriteFile(options_.out + "/compare.json", ComparisonJson(comparison));
  }

 private:
  void Doubt(const std::string& warning) {
    Warn(warning);
    warnings_.push_back(warning);
  }

  // A fault of the problem itself is found here, and not once for each method.
  absl::StatusOr<v1::Description> Describe() {
    v1::CreateJobRequest request;
    request.set_validate_only(true);
    *request.mutable_problem() = problem_;
    request.mutable_problem()->clear_method();
    const absl::StatusOr<v1::CreateJobResponse> response = client_.Create(std::move(request));
    if (const std::string key = KeyOf(response.status());
        !options_.reference.empty() && key.starts_with("monitor.reference")) {
      return KeyError("--reference", absl::StripPrefix(response.status().message(), key + ": "));
    }
    RETURN_IF_ERROR(file_.Locate(response.status()));
    return response->description();
  }

  void SetBudget(int64_t samples) {
    v1::Stop& stop = *problem_.mutable_stop();
    if (options_.sample_gradients) stop.set_sample_gradients(*options_.sample_gradients);
    if (stop.has_iterations() || stop.has_seconds() || stop.has_sample_gradients()) return;
    stop.set_sample_gradients(std::max(kLeastDefaultBudget, kDefaultPasses * samples));
  }

  // What the server's default tolerance is relative to.
  absl::StatusOr<double> StartingStationarity(const v1::Problem& problem) {
    v1::EvaluateRequest request;
    *request.mutable_problem() = problem;
    ASSIGN_OR_RETURN(const v1::Evaluation at_start, file_.Locate(client_.Evaluate(request)));
    v1::Control& control = *request.mutable_problem()->mutable_control();
    if (!control.has_initial() && !control.has_initial_values()) return at_start.stationarity();
    control.clear_initial();
    control.clear_initial_values();
    ASSIGN_OR_RETURN(const v1::Evaluation at_zero, file_.Locate(client_.Evaluate(request)));
    return std::max(at_start.stationarity(), at_zero.stationarity());
  }

  // Solves the same discrete problem with `auto`, and makes its control what the runs are measured against.
  absl::StatusOr<v1::Job> FindReference(const v1::Description& description) {
    v1::Problem problem = problem_;
    problem.clear_stop();
    problem.clear_monitor();
    ChooseMethod("auto", problem);
    if (description.samples() > 0 || description.variables() == 0) {
      ASSIGN_OR_RETURN(const double start, StartingStationarity(problem));
      if (start > 0) problem.mutable_stop()->set_tolerance(kReferenceTolerance * start);
    } else if (!problem.method().auto_().has_accuracy()) {
      problem.mutable_method()->mutable_auto_()->set_accuracy(kReferenceAccuracy);
    }

    ASSIGN_OR_RETURN(const std::string id, Start(problem));
    const absl::Cleanup forget = [&] { Forget(id); };
    ASSIGN_OR_RETURN(const CompletedRun run, Follow(id, problem.stop(), "reference"));
    if (run.job.state() == v1::Job::STATE_FAILED || run.job.state() == v1::Job::STATE_CANCELLED) {
      return absl::InternalError(absl::StrCat("no reference optimum was found: ", run.job.reason()));
    }
    if (run.job.state() != v1::Job::STATE_CONVERGED) {
      Doubt(absl::StrFormat(
          "the reference stopped at stationarity %.1e, which limits the errors that can be measured: %s",
          run.job.summary().stationarity(), run.job.reason()));
    }
    ASSIGN_OR_RETURN(const v1::FetchJobResponse fetched, client_.Fetch(id, /*control_only=*/true));
    RETURN_IF_ERROR(CheckSolution(fetched.solution()));
    // With its coordinates, so that it can be carried over to a mesh that a method refines.
    v1::ControlValues& reference = *problem_.mutable_monitor()->mutable_reference_values();
    reference.set_file("reference.csv");
    reference.set_content(ControlCsv(fetched.solution()));
    RETURN_IF_ERROR(SaveReference());
    return run.job;
  }

  // At once, since it may have taken long and the runs may be cut short.
  absl::Status SaveReference() const {
    if (options_.out.empty()) return absl::OkStatus();
    const FolderLock lock(options_.out);
    return MakeRoom(/*with_reference=*/true);
  }

  absl::Status MakeRoom(bool with_reference) const {
    const std::string& reference = problem_.monitor().reference_values().content();
    RETURN_IF_ERROR(MakeRoomForComparison(reference, options_));
    return with_reference ? WriteFile(options_.out + "/reference.csv", reference) : absl::OkStatus();
  }

  // The runs differ in the method's own draws alone. They go one at a time, so that their seconds are comparable.
  absl::StatusOr<MethodResult> RunMethod(const std::string& method) {
    MethodResult result{.method = method};
    v1::Problem problem = problem_;
    ChooseMethod(method, problem);
    const uint64_t first_seed = problem.has_method_seed() ? problem.method_seed()
                                : problem.has_seed()      ? problem.seed()
                                                          : 1;
    for (int i = 0; i < options_.runs; ++i) {
      problem.set_method_seed(first_seed + i);
      const absl::StatusOr<std::string> id = Start(problem);
      if (EndsComparison(id.status())) return id.status();
      if (!id.ok()) {
        result.trouble.Update(id.status());
        break;
      }
      absl::StatusOr<CompletedRun> run = Measure(*id, absl::StrCat(method, " ", i + 1, "/", options_.runs));
      if (EndsComparison(run.status())) return run.status();
      result.trouble.Update(run.status());
      if (run.ok()) {
        result.runs.push_back(*std::move(run));
      } else {
        ++result.failed_runs;
      }
    }
    return result;
  }

  absl::StatusOr<CompletedRun> Measure(const std::string& id, const std::string& label) {
    const absl::Cleanup forget = [&] { Forget(id); };
    ASSIGN_OR_RETURN(CompletedRun run, Follow(id, problem_.stop(), label));
    if (run.job.state() == v1::Job::STATE_FAILED || run.job.state() == v1::Job::STATE_CANCELLED) {
      return absl::InternalError(run.job.reason());
    }
    if (run.trace.points().empty()) {
      return absl::InternalError(absl::StrCat("it ended before its error was first measured: ", run.job.reason()));
    }
    return run;
  }

  absl::StatusOr<std::string> Start(const v1::Problem& problem) {
    v1::CreateJobRequest request;
    *request.mutable_problem() = problem;
    request.set_defer_state(options_.server.address.empty());  // An older server would refuse it.
    ASSIGN_OR_RETURN(const v1::CreateJobResponse response, client_.Create(std::move(request)));
    return response.job().id();
  }

  absl::StatusOr<CompletedRun> Follow(const std::string& id, const v1::Stop& stop, const std::string& label) {
    CompletedRun run;
    Progress progress(options_.quiet, stop, label);
    const auto record = [&](const v1::WatchJobResponse& response) {
      progress.Update(response);
      for (const v1::Metrics& metrics : response.metrics()) run.trace.Add(metrics);
    };
    ASSIGN_OR_RETURN(run.job, client_.Watch(id, 1, Client::Until::kEnd, record));
    return run;
  }

  // A shared server is left as it was found, after Ctrl-C too.
  void Forget(const std::string& id) {
    DespiteInterrupt(client_, [&] { return client_.Delete(id); }).IgnoreError();
    if (SignalCatcher::Caught() != 0) client_.SetInterrupted(true);
  }

  const ProblemFile& file_;
  const Options& options_;
  Client& client_;
  // What all the runs share.
  v1::Problem problem_;
  std::vector<std::string> warnings_;
};

}  // namespace

absl::Status Compare(const Options& options, Client& client) {
  RETURN_IF_ERROR(CheckMethodNames(options.methods));
  ASSIGN_OR_RETURN(const ProblemFile file, LoadProblem(options));
  if (!options.out.empty()) RETURN_IF_ERROR(PrepareFolder(options.out));
  Comparer comparer(file, options, client);
  ASSIGN_OR_RETURN(const Comparison comparison, comparer.Run());

  Print(options.json ? ComparisonJson(comparison) : ComparisonText(comparison));
  if (!options.out.empty()) {
    RETURN_IF_ERROR(comparer.Save(comparison));
    ShowSaved("report.html, compare.csv and compare.json", options);
  }
  const std::vector<MethodResult>& results = comparison.methods;
  if (std::ranges::any_of(results, [](const MethodResult& r) { return !r.runs.empty(); })) return absl::OkStatus();
  if (std::ranges::any_of(results, [](const MethodResult& r) { return r.failed_runs > 0; })) {
    return absl::InternalError("no run came to an end without failing");
  }
  return absl::InvalidArgumentError("none of the methods suits the problem");
}

}  // namespace leeway::client
