#include "client/report/tracking_section.h"

#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/types/span.h"
#include "client/report/charts.h"
#include "client/report/field.h"
#include "client/report/solution_section.h"

namespace leeway::client {
namespace {

constexpr char kTrackingMeaning[] =
    "The tracking term measures the miss: half the integral of the squared difference between the state and the "
    "target. \"Before\" is under the initial control, which by default is off.";

// The share of the cases in percent, as a staircase over the quantiles.
std::vector<ChartPoint> Staircase(absl::Span<const double> quantiles) {
  std::vector<ChartPoint> points;
  const auto add = [&](double x, size_t below) {
    const double percent = 100.0 * below / quantiles.size();
    points.push_back({x, {percent, percent, percent}});
  };
  for (size_t i = 0; i < quantiles.size(); ++i) {
    if (i == 0 || quantiles[i] != quantiles[i - 1]) add(quantiles[i], i);
    if (i + 1 == quantiles.size() || quantiles[i] != quantiles[i + 1]) add(quantiles[i], i + 1);
  }
  return points;
}

void AddDistributionFigure(absl::Span<const double> before, absl::Span<const double> after, Page& page) {
  Range range = RangeOf(after);
  for (const double value : before) range.Add(value);
  LineChart chart{.title = "Tracking term: before and after",
                  .x = {"tracking term", range.min > 0 && range.max > 30 * range.min},
                  .y = {"% of cases at or below"},
                  .dots = false};
  if (!before.empty()) chart.lines.push_back({"before", LineColour(1), Staircase(before), /*dashed=*/true});
  chart.lines.push_back({"after", LineColour(0), Staircase(after)});
  page.AddFigure(FigureName::kTracking, Draw(chart),
                 "Each case is one outcome of the random inputs. Further left is nearer to the target, and steeper is "
                 "more predictable. Where there are many samples, only some are used here.");
}

v1::Quantiles QuantilesOf(absl::Span<const double> sorted) {
  const auto at = [&](double share) { return sorted[static_cast<size_t>(share * (sorted.size() - 0.5))]; };
  v1::Quantiles quantiles;
  quantiles.set_mean(SpreadOf(sorted).mean);
  quantiles.set_q05(at(0.05));
  quantiles.set_q50(at(0.5));
  quantiles.set_q95(at(0.95));
  quantiles.set_q99(at(0.99));
  return quantiles;
}

// `verify` measures them on more samples than the solution's distributions are from.
v1::Benefit BenefitOf(const v1::FetchJobResponse& fetched) {
  v1::Benefit benefit = fetched.job().summary().benefit();
  const v1::Solution& solution = fetched.solution();
  if (benefit.has_tracking_after() || solution.tracking_after().empty()) return benefit;
  *benefit.mutable_tracking_after() = QuantilesOf(solution.tracking_after());
  if (!solution.tracking_before().empty()) *benefit.mutable_tracking_before() = QuantilesOf(solution.tracking_before());
  return benefit;
}

// `rough` figures are from the solution's distributions, which may miss rare cases that decide the mean and the tail.
void AddQuantileTable(const v1::Benefit& benefit, bool rough, Page& page) {
  using Q = v1::Quantiles;
  TextTable table = {{"tracking term", "before", "after"}};
  const int digits = rough ? 3 : 4;
  for (const auto& [name, figure] : {std::pair{"mean", &Q::mean},
                                     {"5% of cases are below", &Q::q05},
                                     {"half are below", &Q::q50},
                                     {"95% are below", &Q::q95},
                                     {"99% are below", &Q::q99}}) {
    if (rough && (figure == &Q::mean || figure == &Q::q99)) continue;
    table.push_back({name, benefit.has_tracking_before() ? Numeral((benefit.tracking_before().*figure)(), digits) : "",
                     Numeral((benefit.tracking_after().*figure)(), digits)});
  }
  page.AddTable(table);
}

}  // namespace

void AddTrackingSection(const v1::FetchJobResponse& fetched, Page& page) {
  const v1::Solution& solution = fetched.solution();
  const v1::Benefit benefit = BenefitOf(fetched);
  if (solution.state_mean().empty()) return;
  page.StartSection("What the control gains");
  if (!benefit.has_tracking_after()) {
    page.StartCard("");
    page.AddParagraph("The server that ran this job did not record it. Solve the problem again to see it.");
    return;
  }
  if (IsCertain(fetched) && benefit.has_tracking_before()) {
    page.AddFigure(FigureName::kTracking,
                   Draw(BarChart{.title = "Tracking term: before and after",
                                 .y_label = "tracking term",
                                 .values = {benefit.tracking_before().mean(), benefit.tracking_after().mean()},
                                 .labels = {"before", "after"}}),
                   absl::StrCat(kTrackingMeaning, " Nothing is random here, so each is one number."));
    return;
  }
  if (!solution.tracking_after().empty()) {
    AddDistributionFigure(solution.tracking_before(), solution.tracking_after(), page);
  }
  page.StartCard("The miss in numbers");
  page.AddParagraph(kTrackingMeaning);
  const bool verified = fetched.job().summary().benefit().has_tracking_after();
  AddQuantileTable(benefit, /*rough=*/!verified, page);
  page.AddParagraph(
      verified ? "These figures are from the samples of `verify`."
               : "These are read off the figure. `verify: true` measures them, with the mean and the worst 1%.");
  if (benefit.has_objective() && benefit.has_mean_input_objective()) {
    page.AddParagraph(absl::StrCat("A control designed for the mean inputs alone would have the objective ",
                                   Numeral(benefit.mean_input_objective(), 6), "; this one has ",
                                   Numeral(benefit.objective(), 6), "."));
  }
}

}  // namespace leeway::client
