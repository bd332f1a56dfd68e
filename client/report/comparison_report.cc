#include "client/report/comparison_report.h"

#include <algorithm>
#include <cmath>
#include <string>
#include <utility>

#include "absl/strings/str_cat.h"
#include "client/output/format.h"
#include "client/report/axis.h"
#include "client/report/charts.h"

namespace leeway::client {
namespace {

// A method that gets the error down to rounding squeezes the others and their bands into the top of a chart.
void AddCloseUp(LineChart chart, Page& page) {
  constexpr double kFarBelow = 1e-3;
  const auto last = [](const ChartLine& line) { return line.points.back().y.mean; };
  const double highest = last(std::ranges::max(chart.lines, {}, last));
  if (std::erase_if(chart.lines, [&](const ChartLine& line) { return last(line) < kFarBelow * highest; }) == 0) return;
  chart.title = "Error against work, closer up";
  page.AddFigure(FigureName::kErrorCloseUp, Draw(chart),
                 "Without the methods that ended over a thousand times nearer to the reference.");
}

void AddErrorCurves(const Comparison& comparison, Page& page) {
  const ChartAxis error{"distance from the reference", true};
  LineChart by_work{.title = "Error against work", .x = {"sample gradients", true, true}, .y = error};
  LineChart by_time{.title = "Error against time", .x = {"seconds", true}, .y = error};
  for (const MethodResult& result : comparison.methods) {
    if (result.runs.empty()) continue;
    const ChartLine line{result.method, LineColour(by_work.lines.size())};
    by_work.lines.push_back(line);
    by_time.lines.push_back(line);
    for (const CurvePoint& point : MeanCurve(result.runs)) {
      by_work.lines.back().points.push_back({static_cast<double>(point.sample_gradients), point.error});
      by_time.lines.back().points.push_back({point.seconds.mean, point.error});
    }
  }
  page.StartSection("How the error falls");
  page.AddFigure(FigureName::kErrorByWork, Draw(by_work),
                 "Each line is a method's mean over its runs, in a band from the best run to the worst. Lower and "
                 "further left is better. A sample gradient is two solves of the equation, for one outcome of the "
                 "random inputs.");
  page.AddFigure(FigureName::kErrorByTime, Draw(by_time),
                 "The same errors against the mean solving time, which also depends on the machine and on how well a "
                 "method reuses its work.");
  AddCloseUp(std::move(by_work), page);
}

void AddFinalFigures(const Comparison& comparison, Page& page) {
  TextTable table = {
      {"method", "mean error", "best", "worst", "converged", "sample gradients", "seconds", "objective"}};
  for (const MethodResult& result : comparison.methods) {
    if (result.runs.empty()) continue;
    const FinalFigures figures = FinalFiguresOf(result.runs);
    table.push_back({result.method, Numeral(figures.error.mean), Numeral(figures.error.min), Numeral(figures.error.max),
                     absl::StrCat(figures.converged_runs, " of ", result.runs.size() + result.failed_runs),
                     absl::StrCat(std::llround(figures.sample_gradients.mean)), Numeral(figures.seconds.mean, 2),
                     Numeral(figures.objective.mean, 8)});
  }
  page.StartSection("Where the runs ended");
  page.StartCard("", /*full_width=*/true);
  page.AddTable(table);
  page.AddParagraph("The error is the control's L² distance from the reference, which stands for the optimum.");
  page.AddFacts({{"reference", comparison.ReferenceText()}});
}

}  // namespace

Report ComparisonReport(const Comparison& comparison, const v1::Problem& problem) {
  const bool compared = std::ranges::any_of(comparison.methods, [](const MethodResult& r) { return !r.runs.empty(); });
  Page page(problem.name().empty() ? "Methods compared" : problem.name(), compared ? "comparison" : "failed",
            compared ? Tone::kPlain : Tone::kBad,
            absl::StrCat(Count(comparison.runs, "run"), " of each method, until ", comparison.BudgetText(), "."));
  for (const MethodResult& result : comparison.methods) {
    if (!result.trouble.ok()) page.AddNotice(result.method, result.TroubleText(), Tone::kDoubtful);
  }
  page.AddWarnings(comparison.warnings);
  if (compared) {
    AddErrorCurves(comparison, page);
    AddFinalFigures(comparison, page);
  }
  page.AddProblem(problem,
                  "With every `--set` applied. Each run has its own `method` and `method_seed`, and the limits above.");
  return page.Finish();
}

}  // namespace leeway::client
