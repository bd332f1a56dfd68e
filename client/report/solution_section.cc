#include "client/report/solution_section.h"

#include <optional>
#include <string>
#include <vector>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "client/report/charts.h"
#include "client/report/field_figure.h"

namespace leeway::client {
namespace {

// The target and the state share a scale if each then still uses this much of it.
constexpr double kLeastShareOfScale = 0.35;

// A bound that is a number or the name of a constant. Only the server can evaluate anything else.
std::optional<double> PlainBound(const v1::Problem& problem, const std::string& expression) {
  if (double value = 0; absl::SimpleAtod(expression, &value) && std::isfinite(value)) return value;
  const bool negated = expression.starts_with('-');
  const auto constant = problem.constants().find(expression.substr(negated ? 1 : 0));
  if (constant == problem.constants().end()) return std::nullopt;
  return negated ? -constant->second : constant->second;
}

// Zero is where a control is off, so it is pale even if the control has one sign.
std::string ControlFigure(absl::string_view title, const MeshField& field) {
  const Range range = RangeOf(field.values);
  const bool far_from_zero = !range.flat() && range.radius() < range.magnitude() / 3;
  return FieldFigure(title, field, {range, far_from_zero ? ColourMap::kViridis : ColourMap::kDiverging},
                     PlanesFor(field));
}

// With a gain of its own, the problem may give the control's sign any meaning.
const char* SignMeaning(const v1::Problem& problem) {
  return problem.pde().has_gain() ? " It enters the equation multiplied by `pde.gain`."
                                  : " In a heat problem, positive heats and negative cools.";
}

void AddActuators(const v1::FetchJobResponse& fetched, Page& page) {
  const v1::Solution& solution = fetched.solution();
  const v1::Problem& problem = fetched.problem();
  page.AddFigure(FigureName::kControl,
                 Draw(BarChart{.title = "Control",
                               .x_label = "actuator",
                               .y_label = "setting",
                               .values = {solution.control().begin(), solution.control().end()},
                               .lower_bound = PlainBound(problem, problem.control().min()),
                               .upper_bound = PlainBound(problem, problem.control().max())}),
                 absl::StrCat("The setting of each actuator, numbered from 0 in the order of `control.actuators`.",
                              SignMeaning(problem)));
  if (solution.actuation().empty()) return;
  page.AddFigure(FigureName::kActuation, ControlFigure("Actuation", {solution, solution.actuation(), true}),
                 "What the actuators put in together: each one's shape times its setting, summed.");
}

void AddControl(const v1::FetchJobResponse& fetched, Page& page) {
  const v1::Solution& solution = fetched.solution();
  if (solution.space() == v1::CONTROL_SPACE_ACTUATORS) return AddActuators(fetched, page);
  const MeshField control{solution, solution.control(), solution.space() == v1::CONTROL_SPACE_CELLWISE};
  page.AddFigure(
      FigureName::kControl, ControlFigure("Control", control),
      absl::StrCat("The source to apply", IsCertain(fetched) ? "" : ", whatever the random inputs turn out to be", ".",
                   SignMeaning(fetched.problem()),
                   solution.dimension() == 3 ? " The slices are where it varies most." : ""));
}

void AddTargetAndMean(const v1::FetchJobResponse& fetched, Page& page) {
  const v1::Solution& solution = fetched.solution();
  const MeshField target{solution, solution.target()};
  const MeshField mean{solution, solution.state_mean()};
  const Range wanted = RangeOf(target.values);
  const Range reached = RangeOf(mean.values);
  const Range both{std::min(wanted.min, reached.min), std::max(wanted.max, reached.max)};
  const auto fills = [&](const Range& r) { return r.flat() || r.radius() >= kLeastShareOfScale * both.radius(); };
  const bool shared = fills(wanted) && fills(reached);
  const auto scale = [&](const Range& own) { return ColourScale::For(shared ? both : own, ColourMap::kViridis); };
  const std::vector<Plane> planes = PlanesFor(wanted.flat() ? mean : target);

  page.AddFigure(FigureName::kTarget, FieldFigure("Target", target, scale(wanted), planes),
                 absl::StrCat("The state that is wanted, such as a temperature.",
                              fetched.problem().objective().has_weight()
                                  ? " It counts only as much as `objective.weight` says at each place."
                                  : ""));
  const bool certain = IsCertain(fetched);
  page.AddFigure(
      FigureName::kStateMean, FieldFigure(certain ? "State" : "State: mean", mean, scale(reached), planes),
      absl::StrCat("The state that the control brings about", certain ? ". " : ", averaged over the random inputs. ",
                   shared ? "Its colours are those of the target." : "Mind the scale, which is not the target's."));
}

}  // namespace

void AddSolutionSection(const v1::FetchJobResponse& fetched, Page& page) {
  const v1::Solution& solution = fetched.solution();
  page.StartSection("The control and its effect");
  AddControl(fetched, page);
  if (solution.state_mean().empty() || solution.target().empty()) {
    page.StartCard("No state");
    page.AddParagraph(fetched.job().state() == v1::Job::STATE_FAILED
                          ? "The state could not be computed, most likely for the reason that the job failed."
                          : "The state was not computed for this report.");
    return;
  }
  AddTargetAndMean(fetched, page);
  if (IsCertain(fetched) || solution.state_stddev().empty()) return;
  const MeshField spread{solution, solution.state_stddev()};
  page.AddFigure(
      FigureName::kStateStddev,
      FieldFigure("State: standard deviation", spread, {RangeOf(spread.values), ColourMap::kMagma}, PlanesFor(spread)),
      "How far the state typically strays from its mean as the random inputs vary. It is least certain "
      "where the picture is darkest.");
}

}  // namespace leeway::client
