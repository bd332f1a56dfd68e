#include "client/report/job_report.h"

#include <algorithm>
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "absl/time/time.h"
#include "client/output/control_errors.h"
#include "client/output/format.h"
#include "client/output/solution.h"
#include "client/report/axis.h"
#include "client/report/charts.h"
#include "client/report/solution_section.h"
#include "client/report/tracking_section.h"

namespace leeway::client {
namespace {

bool IsFinished(const v1::Job& job) {
  return job.state() == v1::Job::STATE_CONVERGED || job.state() == v1::Job::STATE_LIMIT_REACHED;
}

Tone ToneOf(const v1::Job& job) {
  if (job.state() == v1::Job::STATE_CONVERGED) return Tone::kGood;
  if (job.state() == v1::Job::STATE_FAILED) return Tone::kBad;
  return IsFinished(job) || job.state() == v1::Job::STATE_CANCELLED ? Tone::kDoubtful : Tone::kPlain;
}

std::vector<Headline> HeadlinesOf(const v1::FetchJobResponse& fetched) {
  const v1::Summary& summary = fetched.job().summary();
  std::vector<Headline> headlines;
  if (summary.has_objective()) {
    const std::string doubt =
        summary.has_objective_half_width() ? ", ± " + Numeral(summary.objective_half_width(), 2) + " (95%)" : "";
    const char* stress = fetched.problem().objective().has_risk() ? ", stressing bad cases" : "";
    headlines.push_back({"Objective", Numeral(summary.objective(), 6),
                         absl::StrCat("the miss of the target", stress, ", plus the control's cost", doubt)});
  }
  if (summary.has_control_l2_norm()) {
    headlines.push_back({"Size of the control", Numeral(summary.control_l2_norm(), 4),
                         absl::StrCat("its L² norm; ", Percent(summary.nonzero_fraction()), " of it is on, ",
                                      Percent(summary.at_bounds_fraction()), " at a bound")});
  }
  const std::optional<ControlError> largest = LargestError(summary.errors());
  if (largest && summary.control_l2_norm() > 0) {
    headlines.push_back({"Largest known error", ShareOfControl(largest->size, summary),
                         absl::StrCat("of the control's size, due to ", largest->cause)});
  } else if (summary.has_stationarity()) {
    headlines.push_back({"Stationarity", Numeral(summary.stationarity(), 2), "0 when no change improves the control"});
  }
  headlines.push_back({"Solving time", Duration(summary.seconds()),
                       absl::StrCat(Count(summary.iterations(), "iteration"), summary.method().empty() ? "" : " of ",
                                    summary.method())});
  return headlines;
}

void AddErrorEstimates(const v1::Summary& summary, Page& page) {
  const v1::Errors& errors = summary.errors();
  BarChart chart{.title = "The control's error, by cause", .y_label = "distance from the true optimum"};
  TextTable table = {{"cause", "error", "of the control"}};
  for (const ControlError& error : ControlErrors(errors)) {
    table.push_back({error.cause, error.known ? Numeral(error.size, 2) : "not known",
                     error.known ? ShareOfControl(error.size, summary) : ""});
    if (!error.known) continue;
    chart.values.push_back(error.size);
    chart.labels.emplace_back(error.cause);
  }
  if (!chart.values.empty()) {
    page.AddFigure(FigureName::kErrors, Draw(chart),
                   "How far the control is from the true optimum (in the L² norm) because the method stopped early, "
                   "because finitely many samples stand for all outcomes, and because the mesh is coarse.");
  }
  page.StartCard("Error estimates");
  page.AddTable(table);
  if (!errors.advice().empty()) page.AddNotice("Advice", errors.advice(), Tone::kPlain);
  for (const std::string& note : errors.notes()) page.AddParagraph(note);
  if (!errors.has_fresh_objective()) return;
  page.AddParagraph(absl::StrCat("On ", Count(errors.fresh_samples(), "sample"),
                                 " that the method never saw, the objective is ", Numeral(errors.fresh_objective(), 6),
                                 " ± ", Numeral(errors.fresh_objective_half_width(), 2), " (95%)."));
}

void AddReducedBasis(const v1::ReducedBasisReport& basis, Page& page) {
  page.StartCard("Reduced basis");
  page.AddParagraph("To save time, the method worked on a small model built from a few solutions of the full one.");
  TextTable facts = {
      {"size", absl::StrCat(Count(basis.size(), "vector"), ", from ", Count(basis.snapshots(), "sample"))}};
  if (basis.has_estimate()) facts.push_back({"estimated error", Numeral(basis.estimate(), 2) + ", relative"});
  if (basis.has_checked_error()) {
    facts.push_back({"checked error", absl::StrCat("at most ", Numeral(basis.checked_error(), 2), ", relative, on ",
                                                   Count(basis.check_samples(), "sample"), " of the full model")});
  }
  page.AddFacts(facts);
}

void AddTrustSection(const v1::FetchJobResponse& fetched, Page& page) {
  const v1::Summary& summary = fetched.job().summary();
  page.StartSection("How far to trust it");
  if (summary.has_errors()) {
    AddErrorEstimates(summary, page);
  } else {
    page.StartCard("No error estimates", /*full_width=*/!summary.has_reduced_basis());
    page.AddParagraph(fetched.problem().verify()
                          ? "They are made once a job has converged or reached a limit."
                          : "Put `verify: true` in the problem file, or solve with `--set verify=true`, to learn how "
                            "much of the control's error is due to the mesh, to the samples and to stopping early, "
                            "and what to change.");
  }
  if (summary.has_reduced_basis()) AddReducedBasis(summary.reduced_basis(), page);
}

ChartAxis IterationAxis() { return {.label = "iteration", .logarithmic = true, .counts = true}; }

void AddSeries(const char* label, const ThinnedSeries& series, LineChart& chart) {
  if (!series.points().empty()) chart.lines.push_back({label, LineColour(chart.lines.size()), series.points()});
}

// What the marks of a chart mean, as far as it has them.
std::string MarksOf(const LineChart& chart) {
  bool band = false;
  bool zero = false;
  for (const ChartLine& line : chart.lines) {
    for (const ChartPoint& point : line.points) {
      band |= point.y.min < point.y.max;
      zero |= chart.y.logarithmic && point.y.mean == 0;
    }
  }
  return absl::StrCat(band ? " The band spans neighbouring iterations, and the line is their mean." : "",
                      zero ? " A ring on the lower edge is exactly 0." : "");
}

void AddConvergence(const v1::Summary& summary, const History& history, Page& page) {
  LineChart chart{.title = "Convergence", .x = IterationAxis(), .y = {"distance from optimality", true}};
  AddSeries("stationarity", history.stationarity, chart);
  AddSeries("gap between admm's two controls", history.feasibility_violation, chart);
  AddSeries("distance from the reference", history.reference_distance, chart);
  if (chart.lines.empty()) return;
  const auto at = [](int64_t iteration, double value) {
    return ChartPoint{static_cast<double>(iteration), {value, value, value}};
  };
  // A method that looks at a few samples at a time can only estimate it, and the summary has the last word.
  const std::vector<ChartPoint>& estimates = history.stationarity.points();
  const bool estimated =
      summary.has_stationarity() && !estimates.empty() &&
      (summary.stationarity() < estimates.back().y.min || summary.stationarity() > estimates.back().y.max);
  constexpr double kLeastJump = 100;
  const bool jumps = !estimated && std::ranges::adjacent_find(estimates, [](const ChartPoint& a, const ChartPoint& b) {
                                     return b.y.mean > kLeastJump * a.y.mean;
                                   }) != estimates.end();
  if (estimated) {
    chart.lines.front().label = "stationarity, estimated";
    chart.lines.push_back({"measured at the end", LineColour(3), {at(summary.iterations(), summary.stationarity())}});
  }
  if (const double tolerance = summary.tolerance(); tolerance > 0) {
    const int64_t last = std::max<int64_t>(summary.iterations(), 2);
    chart.lines.push_back({"tolerance", kFaintInk, {at(1, tolerance), at(last, tolerance)}, /*dashed=*/true});
  }
  page.AddFigure(
      FigureName::kConvergence, Draw(chart),
      absl::StrCat("Stationarity is how far one more downhill step would move the control: 0 at the optimum. "
                   "A job has converged when it is within the tolerance.",
                   estimated ? " An estimate from a few samples levels off at their noise." : "",
                   jumps ? " It may jump up when the method moves on to more samples or a finer mesh." : "",
                   MarksOf(chart)));
}

void AddObjective(const History& history, Page& page) {
  LineChart chart{.title = "Objective", .x = IterationAxis(), .y = {"objective"}};
  AddSeries("the method's estimate", history.objective, chart);
  AddSeries("on independent samples", history.monitor_objective, chart);
  if (chart.lines.empty()) return;
  Range range;
  for (const ChartLine& line : chart.lines) {
    for (const ChartPoint& point : line.points) {
      range.Add(point.y.min);
      range.Add(point.y.max);
    }
  }
  chart.y.logarithmic = range.min > 0 && range.max > 10 * range.min;
  page.AddFigure(FigureName::kObjective, Draw(chart),
                 "What is being minimised. The method estimates it from the samples that it is using, so it may rise "
                 "when these change." +
                     MarksOf(chart));
}

TextTable FactsOf(const v1::FetchJobResponse& fetched) {
  const v1::Job& job = fetched.job();
  const v1::Summary& summary = job.summary();
  const v1::Solution& solution = fetched.solution();
  TextTable facts = {{"mesh", absl::StrCat(VertexCount(solution), " vertices, ", CellCount(solution),
                                           solution.dimension() == 2 ? " triangles" : " tetrahedra")}};
  if (IsCertain(fetched) || summary.samples() > 0) {
    facts.push_back({"samples", IsCertain(fetched) ? "nothing is random" : absl::StrCat(summary.samples())});
  }
  facts.push_back({"method", absl::StrCat(summary.method(), summary.choices().empty() ? "" : ": ", summary.choices())});
  facts.push_back({"work", Count(summary.sample_gradients(), "sample gradient") + ", each two solves of the equation"});
  const absl::Time created = absl::FromUnixSeconds(job.create_time().seconds());
  facts.push_back({"job", job.id() + absl::FormatTime(", created %Y-%m-%d %H:%M UTC", created, absl::UTCTimeZone())});
  return facts;
}

}  // namespace

Report JobReport(const v1::FetchJobResponse& fetched, const History& history) {
  const v1::Job& job = fetched.job();
  const v1::Summary& summary = job.summary();
  Page page(job.name().empty() ? "Job " + job.id() : job.name(),
            absl::StrReplaceAll(StateName(job.state()), {{"_", " "}}), ToneOf(job), job.reason());
  if (!IsFinished(job)) {
    page.AddNotice("Not a final result",
                   summary.iterations() == 0
                       ? "no iteration was completed, so this is the initial control."
                       : absl::StrCat("this is the control after ", Count(summary.iterations(), "iteration"), "."),
                   ToneOf(job));
  }
  page.AddWarnings({summary.warnings().begin(), summary.warnings().end()});
  page.AddHeadlines(HeadlinesOf(fetched));
  AddSolutionSection(fetched, page);
  AddTrackingSection(fetched, page);
  AddTrustSection(fetched, page);
  page.StartSection("How it was found");
  AddConvergence(summary, history, page);
  AddObjective(history, page);
  page.StartCard("", /*full_width=*/true);
  page.AddFacts(FactsOf(fetched));
  if (fetched.has_problem()) page.AddProblem(fetched.problem(), "With every `--set` applied. Files appear by name.");
  return page.Finish();
}

}  // namespace leeway::client
