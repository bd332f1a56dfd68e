#include "client/report/charts.h"

#include <algorithm>
#include <cmath>
#include <iterator>

#include "absl/strings/str_cat.h"
#include "client/report/axis.h"
#include "client/report/markup.h"

namespace leeway::client {
namespace {

constexpr double kPlotTop = 38;
constexpr double kPlotHeight = 250;
constexpr size_t kMostDottedPoints = 40;
constexpr size_t kMostLabelledBars = 8;
// A bound is drawn if it is at most so many times as far from zero as the longest bar.
constexpr double kFarthestBound = 8;

// Draws the y axis with its grid, and returns the room that is left for the data.
Box DrawFrame(const Axis& y, absl::string_view x_label, absl::string_view y_label, Svg& svg) {
  const std::vector<Tick> ticks = y.TicksUp(kPlotHeight);
  const double left = LabelWidth(ticks) + 32;
  const Box box{left, kPlotTop, kFigureWidth - left - 14, kPlotHeight};
  for (const Tick& tick : ticks) {
    const double height = box.bottom() - tick.share * box.height;
    svg.Line({box.left, height}, {box.right(), height}, {.colour = kGridInk});
  }
  svg.Outline(box, kFaintInk);
  DrawTicksLeft(box, ticks, svg);
  svg.UprightText({12, box.centre().y}, y_label);
  svg.Text({box.centre().x, box.bottom() + 30}, x_label, Align::kMiddle, kInk);
  return box;
}

Axis AxisFor(const ChartAxis& axis, const std::vector<double>& values) {
  Range range;
  for (const double value : values) {
    if (!axis.logarithmic || value > 0) range.Add(value);
  }
  return axis.logarithmic ? Axis::Logarithmic(range, axis.counts) : Axis::Linear(range, 0.04);
}

Pen PenOf(const ChartLine& line) { return {line.colour, line.dashed ? 1.5 : 1.8, line.dashed}; }

void DrawLine(const ChartLine& line, bool dots, const Axis& x, const Axis& y, const Box& box, Svg& svg) {
  std::vector<ChartPoint> points = line.points;
  std::erase_if(points, [&](const ChartPoint& point) { return x.logarithmic() && !(point.x > 0); });
  const auto place = [&](const ChartPoint& point, double value) {
    return Pixel{box.left + x.Share(point.x) * box.width, box.bottom() - y.Share(value) * box.height};
  };
  std::vector<Pixel> middle(points.size());
  std::vector<Pixel> band(2 * points.size());
  for (size_t i = 0; i < points.size(); ++i) {
    middle[i] = place(points[i], points[i].y.mean);
    band[i] = place(points[i], points[i].y.min);
    band[band.size() - 1 - i] = place(points[i], points[i].y.max);
  }
  if (std::ranges::any_of(points, [](const ChartPoint& point) { return point.y.min < point.y.max; })) {
    svg.Polygon(band, line.colour, 0.2);
  }
  svg.Polyline(middle, PenOf(line));
  const bool dotted = points.size() == 1 || (dots && !line.dashed && points.size() <= kMostDottedPoints);
  for (size_t i = 0; i < points.size(); ++i) {
    const bool zero = y.logarithmic() && !(points[i].y.mean > 0);
    if (dotted || zero) svg.Dot(middle[i], line.colour, zero);
  }
}

// In rows from `top` down. Returns where it ends below.
double DrawLegend(const std::vector<ChartLine>& lines, double top, Svg& svg) {
  constexpr double kIndent = 24;
  Pixel at{kIndent, top};
  for (const ChartLine& line : lines) {
    const double width = 24 + kLetterWidth * line.label.size();
    if (at.x > kIndent && at.x + width > kFigureWidth) at = {kIndent, at.y + 18};
    if (line.points.size() == 1) {
      svg.Dot({at.x + 12, at.y}, line.colour, /*hollow=*/false);
    } else {
      svg.Line(at, {at.x + 18, at.y}, PenOf(line));
    }
    svg.Text({at.x + 24, at.y}, line.label, Align::kStart, kInk);
    at.x += width + 20;
  }
  return at.y + 14;
}

std::vector<Tick> BarTicks(const BarChart& chart, double width) {
  const size_t count = chart.values.size();
  std::vector<Tick> ticks;
  if (count > 2 * kMostLabelledBars) return Axis::Linear({-0.5, count - 0.5}).TicksAcross(width);
  ticks.reserve(count);
  for (size_t i = 0; i < count; ++i) {
    ticks.push_back({(i + 0.5) / count, chart.labels.empty() ? absl::StrCat(i) : chart.labels[i]});
  }
  return ticks;
}

}  // namespace

const char* LineColour(size_t index) {
  // Okabe and Ito's colours, then some of Tol's.
  static constexpr const char* kColours[] = {"#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00",
                                             "#56b4e9", "#1f2933", "#882255", "#999933", "#332288",
                                             "#44aa99", "#aa4499", "#888888"};
  return kColours[index % std::size(kColours)];
}

std::string Draw(const LineChart& chart) {
  std::vector<double> xs;
  std::vector<double> ys;
  for (const ChartLine& line : chart.lines) {
    for (const ChartPoint& point : line.points) {
      xs.push_back(point.x);
      ys.insert(ys.end(), {point.y.min, point.y.mean, point.y.max});
    }
  }
  const Axis x = AxisFor(chart.x, xs);
  const Axis y = AxisFor(chart.y, ys);
  Svg svg;
  const Box box = DrawFrame(y, chart.x.label, chart.y.label, svg);
  const std::vector<Tick> ticks = x.TicksAcross(box.width);
  for (const Tick& tick : ticks) {
    const double across = box.left + tick.share * box.width;
    svg.Line({across, box.top + 1}, {across, box.bottom() - 1}, {.colour = kGridInk});
  }
  DrawTicksBelow(box, ticks, svg);
  for (const bool dashed : {false, true}) {  // Where two lines coincide, both still show.
    for (const ChartLine& line : chart.lines) {
      if (line.dashed == dashed) DrawLine(line, chart.dots, x, y, box, svg);
    }
  }
  return svg.Finish(chart.title, DrawLegend(chart.lines, box.bottom() + 52, svg));
}

std::string Draw(const BarChart& chart) {
  Range range{0, 0};
  for (const double value : chart.values) range.Add(value);
  const double reach = range.magnitude() > 0 ? kFarthestBound * range.magnitude() : INFINITY;
  std::vector<ChartLine> bounds;
  for (const auto& [name, bound] : {std::pair{"lower", chart.lower_bound}, std::pair{"upper", chart.upper_bound}}) {
    if (!bound) continue;
    const bool shown = std::abs(*bound) <= reach;
    bounds.push_back(
        {absl::StrCat(name, " bound ", Numeral(*bound, 6), shown ? "" : ", off scale"), kFaintInk, {}, true});
    if (!shown) continue;
    bounds.back().points = {{0, {*bound, *bound, *bound}}, {1, {*bound, *bound, *bound}}};
    range.Add(*bound);
  }

  // Room for the labels, on the sides that have bars.
  const double margin = 0.22 * range.radius();
  if (range.max > 0) range.Add(range.max + margin);
  if (range.min < 0) range.Add(range.min - margin);
  const Axis y = Axis::Linear(range);
  Svg svg;
  const Box box = DrawFrame(y, chart.x_label, chart.y_label, svg);
  const auto height = [&](double value) { return box.bottom() - y.Share(value) * box.height; };
  const double pitch = box.width / chart.values.size();
  const double width = pitch < 4 ? pitch : std::min(0.7 * pitch, 64.0);
  for (size_t i = 0; i < chart.values.size(); ++i) {
    const double value = chart.values[i];
    const double x = box.left + (i + 0.5) * pitch;
    svg.Fill({x - width / 2, height(std::max(value, 0.0)), width, std::abs(height(value) - height(0))},
             value > 0 && chart.labels.empty() ? "#d6604d" : "#4393c3");
    if (chart.values.size() > kMostLabelledBars) continue;
    svg.Text({x, height(value) + (value < 0 ? 10 : -9)}, Numeral(value), Align::kMiddle, kInk);
  }
  svg.Line({box.left, height(0)}, {box.right(), height(0)}, {.width = 0.8});
  for (const ChartLine& bound : bounds) DrawLine(bound, /*dots=*/false, Axis::Linear({0, 1}), y, box, svg);
  DrawTicksBelow(box, BarTicks(chart, box.width), svg);
  const double legend = box.bottom() + (chart.x_label.empty() ? 32 : 52);
  return svg.Finish(chart.title, bounds.empty() ? legend : DrawLegend(bounds, legend, svg));
}

}  // namespace leeway::client
