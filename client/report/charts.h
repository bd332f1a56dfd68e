// Line charts and bar charts, as SVG documents.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "client/output/comparison.h"

namespace leeway::client {

// The colour of the n-th line of a chart. Colour-blind readers can tell the first few apart.
const char* LineColour(size_t index);

struct ChartPoint {
  double x = 0;
  // The line goes through the mean, in a band from the least to the greatest.
  Spread y;
};

struct ChartLine {
  std::string label;
  const char* colour = LineColour(0);
  std::vector<ChartPoint> points;
  bool dashed = false;
};

struct ChartAxis {
  std::string label;
  bool logarithmic = false;
  bool counts = false;
};

// A logarithmic x axis leaves out the points at 0. A logarithmic y axis shows them as rings on its lower edge.
struct LineChart {
  std::string title;
  ChartAxis x;
  ChartAxis y;
  std::vector<ChartLine> lines;
  // Whether each point of a short line gets a dot.
  bool dots = true;
};

std::string Draw(const LineChart& chart);

struct BarChart {
  std::string title;
  std::string x_label;
  std::string y_label;
  std::vector<double> values;
  // One for each bar; without them the bars are numbered from 0.
  std::vector<std::string> labels;
  // Drawn as dashed lines, unless they are so far off that the bars would vanish.
  std::optional<double> lower_bound;
  std::optional<double> upper_bound;
};

std::string Draw(const BarChart& chart);

}  // namespace leeway::client
