#include "client/output/text.h"

#include <cmath>
#include <map>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/time/time.h"
#include "base/bytes.h"
#include "base/names.h"
#include "client/output/control_errors.h"
#include "client/output/format.h"

namespace leeway::client {
namespace {

constexpr char kMetricsColumns[] = "%9s  %17s  %12s  %9s  %7s  %16s  %7s  %9s\n";

std::string Precise(double value) { return absl::StrFormat("%.10g", value); }
std::string Rough(double value) { return absl::StrFormat("%.3g", value); }

std::string WithInterval(double value, double half_width) {
  return absl::StrFormat("%.7g +- %.2g (95%%)", value, half_width);
}

// `Result` is a Summary or an Evaluation.
template <class Result>
std::string ObjectiveText(const Result& result) {
  return result.has_objective_half_width()
             ? WithInterval(result.objective(), result.objective_half_width()) + " on fresh samples"
             : Precise(result.objective());
}

template <class Result>
std::string ControlText(const Result& result) {
  return absl::StrFormat("L2 norm %.6g, %s nonzero, %s on a bound", result.control_l2_norm(),
                         Percent(result.nonzero_fraction()), Percent(result.at_bounds_fraction()));
}

std::string BasisText(const v1::ReducedBasisReport& basis) {
  std::string text = absl::StrCat(Count(basis.size(), "vector"), " from ", Count(basis.snapshots(), "snapshot"));
  if (basis.has_estimate()) absl::StrAppendFormat(&text, "; relative error %.2g by estimate", basis.estimate());
  if (basis.has_checked_error()) {
    absl::StrAppendFormat(&text, "; at most %.2g from the full model on %s", basis.checked_error(),
                          Count(basis.check_samples(), "sample"));
  }
  return text;
}

void AddErrors(const v1::Summary& summary, TextTable& table) {
  const v1::Errors& errors = summary.errors();
  table.insert(table.end(), {{}, {"The control's L2 distance from the true optimum:"}});
  for (const ControlError& error : ControlErrors(errors)) {
    std::string text = error.known ? absl::StrFormat("%.2g", error.size) : "not known";
    const std::string share = ShareOfControl(error.size, summary);
    if (error.known && !share.empty()) absl::StrAppend(&text, " (", share, " of the control's norm)");
    table.push_back({absl::StrCat("  from ", error.cause), text});
  }
  if (errors.fresh_samples() > 1) {
    table.push_back({absl::StrCat("On ", Count(errors.fresh_samples(), "fresh sample"), " the objective is ",
                                  WithInterval(errors.fresh_objective(), errors.fresh_objective_half_width()), ".")});
  }
  for (const std::string& note : errors.notes()) table.push_back({note});
  if (!errors.advice().empty()) table.push_back({errors.advice()});
}

std::string BenefitText(const v1::Benefit& benefit) {
  std::string text = "\n";
  if (benefit.has_objective() && benefit.has_mean_input_objective()) {
    absl::StrAppendFormat(&text,
                          "The control that is best for the mean inputs has objective %.7g; this one has %.7g.\n",
                          benefit.mean_input_objective(), benefit.objective());
  }
  if (!benefit.has_tracking_after()) return text;
  const auto row = [](const char* name, const v1::Quantiles& q) -> std::vector<std::string> {
    const auto cell = [](double value) { return absl::StrFormat("%.4g", value); };
    return {name, cell(q.mean()), cell(q.q05()), cell(q.q50()), cell(q.q95()), cell(q.q99())};
  };
  TextTable table = {{"tracking term", "mean", "5%", "median", "95%", "99%"}};
  if (benefit.has_tracking_before()) table.push_back(row("  before", benefit.tracking_before()));
  table.push_back(row("  after", benefit.tracking_after()));
  return text + Aligned(table);
}

std::string GradientText(const v1::GradientCheck& check) {
  TextTable table = {{}, {"step", "Taylor remainder"}};
  for (int i = 0; i < check.steps_size() && i < check.remainders_size(); ++i) {
    table.push_back({Rough(check.steps(i)), absl::StrFormat("%.3e", check.remainders(i))});
  }
  return absl::StrCat(Aligned(table), "The gradient check ", check.passed() ? "passed" : "failed", ": ",
                      check.has_order() ? absl::StrFormat("the order is %.2f, and 2 is right", check.order())
                                        : "every remainder is at rounding level",
                      ".\n");
}

std::string RangeText(const Spread& spread) {
  if (spread.min == spread.max) return absl::StrFormat("%.2e", spread.mean);
  return absl::StrFormat("%.2e (%.1e to %.1e)", spread.mean, spread.min, spread.max);
}

}  // namespace

std::string StateLine(const v1::Job& job) {
  return Aligned({{absl::StrCat(StateName(job.state()), job.reason().empty() ? "" : ": ", job.reason())}});
}

std::string JobText(const v1::Job& job) {
  const v1::Summary& summary = job.summary();
  TextTable table = {{"job", job.name().empty() ? job.id() : absl::StrCat(job.id(), " (", job.name(), ")")}};
  if (!summary.method().empty()) {
    table.push_back(
        {"method", absl::StrCat(summary.method(), summary.choices().empty() ? "" : ": ", summary.choices())});
  }
  table.push_back(
      {"work", absl::StrCat(Count(summary.iterations(), "iteration"), ", ",
                            Count(summary.sample_gradients(), "sample gradient"), ", ", Duration(summary.seconds()))});
  if (summary.has_reduced_basis()) table.push_back({"reduced basis", BasisText(summary.reduced_basis())});
  if (summary.has_objective()) table.push_back({"objective", ObjectiveText(summary)});
  if (summary.has_stationarity()) table.push_back({"stationarity", Rough(summary.stationarity())});
  if (summary.has_feasibility_violation()) table.push_back({"|u - z|", Rough(summary.feasibility_violation())});
  if (summary.has_control_l2_norm()) table.push_back({"control", ControlText(summary)});
  if (summary.has_errors()) AddErrors(summary, table);
  return StateLine(job) + Aligned(table) + (summary.has_benefit() ? BenefitText(summary.benefit()) : "");
}

std::string JobsText(std::span<const v1::Job> jobs) {
  TextTable table = {{"id", "state", "method", "iterations", "objective", "created", "name"}};
  for (const v1::Job& job : jobs) {
    const v1::Summary& summary = job.summary();
    const absl::Time created = absl::FromUnixSeconds(job.create_time().seconds());
    table.push_back({job.id(), StateName(job.state()), summary.method(), absl::StrCat(summary.iterations()),
                     summary.has_objective() ? Precise(summary.objective()) : "-",
                     absl::FormatTime("%Y-%m-%d %H:%M", created, absl::LocalTimeZone()), job.name()});
  }
  return Aligned(table);
}

std::string MetricsHeading() {
  return absl::StrFormat(kMetricsColumns, "iteration", "objective", "stationarity", "step", "batch", "sample gradients",
                         "nonzero", "seconds");
}

std::string MetricsText(const v1::Metrics& metrics) {
  return absl::StrFormat(kMetricsColumns, absl::StrCat(metrics.iteration()),
                         metrics.has_objective() ? Precise(metrics.objective()) : "-",
                         metrics.has_stationarity() ? absl::StrFormat("%.2e", metrics.stationarity()) : "-",
                         metrics.has_step() ? Rough(metrics.step()) : "-", absl::StrCat(metrics.batch_size()),
                         absl::StrCat(metrics.sample_gradients()), Percent(metrics.nonzero_fraction()),
                         absl::StrFormat("%.3f", metrics.seconds()));
}

std::string CheckText(const v1::CreateJobResponse& response) {
  const v1::Description& facts = response.description();
  const bool flat = facts.dimension() == 2;
  TextTable table = {{"The problem is valid."}};
  table.push_back({"mesh", absl::StrFormat("%d vertices, %d %s, %s %.6g, longest edge %.3g", facts.vertices(),
                                           facts.cells(), flat ? "triangles" : "tetrahedra", flat ? "area" : "volume",
                                           facts.measure(), facts.mesh_size())});
  const auto add_names = [&](const char* label, const auto& names) {
    if (!names.empty()) table.push_back({label, ListNames(std::vector<std::string>(names.begin(), names.end()))});
  };
  add_names("regions", facts.regions());
  add_names("boundaries", facts.boundaries());
  table.push_back({"control", Count(facts.unknowns(), "unknown")});
  table.push_back(
      {"randomness", absl::StrCat(Count(facts.variables(), "variable"), ", ",
                                  facts.samples() > 0 ? Count(facts.samples(), "sample") : "no fixed rule")});
  for (const auto& [name, share] : std::map(facts.variance_kept().begin(), facts.variance_kept().end())) {
    table.push_back({"field " + name, absl::StrCat("its terms keep ", Percent(share), " of the variance")});
  }
  table.push_back({"method", facts.method()});
  const bool iterative = facts.linear_solver() == v1::LINEAR_SOLVER_ITERATIVE;
  table.push_back({"linear solver", iterative ? "iterative (multigrid)" : "direct"});
  table.push_back(
      {"cost", absl::StrFormat("%.3g flops and %s of %s per sample", facts.flops_per_sample(),
                               FormatBytes(facts.factor_bytes_per_sample()), iterative ? "matrices" : "factors")});
  table.push_back({"memory", "about " + FormatBytes(facts.memory_bytes())});
  table.push_back({"server", absl::StrCat(facts.instruction_set(), ", ", Count(facts.lanes(), "sample"), " at once")});
  return Aligned(table) + (response.has_gradient_check() ? GradientText(response.gradient_check()) : "");
}

std::string EvaluationText(const v1::Evaluation& evaluation) {
  return Aligned({{"objective", ObjectiveText(evaluation)},
                  {"stationarity", Rough(evaluation.stationarity())},
                  {"control", ControlText(evaluation)},
                  {"work", absl::StrCat(Count(evaluation.samples(), "sample"), ", ", Duration(evaluation.seconds()))}});
}

std::string ComparisonText(const Comparison& comparison) {
  const std::string heading =
      Aligned({{"reference", comparison.ReferenceText()},
               {"runs", absl::StrCat(comparison.runs, " of each method, until ", comparison.BudgetText())},
               {}});
  TextTable table = {{"method", "converged", "gradients", "seconds", "objective", "L2 error: mean (range)"}};
  TextTable notes;
  for (const MethodResult& result : comparison.methods) {
    if (!result.trouble.ok()) notes.push_back({absl::StrCat(result.method, ": ", result.TroubleText())});
    if (result.runs.empty()) continue;
    const FinalFigures figures = FinalFiguresOf(result.runs);
    table.push_back({result.method,
                     absl::StrCat(figures.converged_runs, " of ", result.runs.size() + result.failed_runs),
                     absl::StrCat(std::llround(figures.sample_gradients.mean)), Rough(figures.seconds.mean),
                     Precise(figures.objective.mean), RangeText(figures.error)});
  }
  if (table.size() == 1) return heading + Aligned(notes);
  return heading + Aligned(table) + (notes.empty() ? "" : "\n" + Aligned(notes));
}

std::string ServerInfoText(const v1::GetServerInfoResponse& info) {
  const v1::ServerLimits& limits = info.limits();
  return Aligned(
      {{"version", info.version()},
       {"solves with", absl::StrCat(info.instruction_set(), ", ", Count(info.lanes(), "sample"), " at once")},
       {"threads", absl::StrCat(info.threads(), info.ranks() > 1 ? " in each of " + Count(info.ranks(), "rank") : "")},
       {"jobs", info.durable() ? "outlast a restart" : "are lost in a restart"},
       {"most jobs", absl::StrFormat("%d running, %d queued, %d kept", limits.running_jobs(), limits.queued_jobs(),
                                     limits.kept_jobs())},
       {"most memory", FormatBytes(limits.memory_bytes())},
       {"largest request",
        absl::StrCat(FormatBytes(limits.message_bytes()), ", or ", FormatBytes(limits.upload_bytes()), " in chunks")},
       {"most streams", absl::StrCat(limits.streams())}});
}

}  // namespace leeway::client
