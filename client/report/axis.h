// Axes: where a value lies, and which round numbers to label.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <string>
#include <vector>

#include "client/report/markup.h"

namespace leeway::client {

// The least and the greatest of some finite numbers.
struct Range {
  void Add(double value) {
    if (!std::isfinite(value)) return;
    min = std::min(min, value);
    max = std::max(max, value);
  }
  bool empty() const { return min > max; }
  double magnitude() const { return std::max(std::abs(min), std::abs(max)); }
  // Half the width, which cannot overflow.
  double radius() const { return max / 2 - min / 2; }
  // Whether the ends are equal but for rounding.
  bool flat() const { return !(radius() > 1e-13 * magnitude() + 1e-300); }
  // 0 at `min` and 1 at `max`.
  double Share(double value) const { return (value / 2 - min / 2) / radius(); }
  double At(double share) const { return std::lerp(min, max, share); }

  double min = std::numeric_limits<double>::infinity();
  double max = -std::numeric_limits<double>::infinity();
};

// "0.25", "12000", "1.5e-7".
std::string Numeral(double value, int digits = 3);

struct Tick {
  // From 0 at the axis's low end to 1 at its high end.
  double share = 0;
  std::string label;
};

class Axis {
 public:
  // Covers the range and `margin` of its width on either side. A flat or empty range is widened.
  static Axis Linear(Range range, double margin = 0);
  // Covers a range of positive numbers with a small margin. An axis of `counts` labels whole numbers alone.
  static Axis Logarithmic(const Range& range, bool counts = false);

  // Within [0, 1]; 0 for what a logarithmic axis cannot show.
  double Share(double value) const;
  bool logarithmic() const { return logarithmic_; }

  // As many as there is room for along so many pixels.
  std::vector<Tick> TicksAcross(double width) const;
  std::vector<Tick> TicksUp(double height) const;

 private:
  Axis(const Range& range, bool logarithmic, bool counts = false)
      : range_(range), logarithmic_(logarithmic), counts_(counts) {}

  std::vector<Tick> Ticks(double most) const;
  std::vector<Tick> AtLeastTwo(std::vector<Tick> ticks, double length, bool across) const;

  // Of the decimal logarithm, if `logarithmic_`.
  Range range_;
  bool logarithmic_;
  bool counts_;
};

// The room that the longest label needs.
double LabelWidth(const std::vector<Tick>& ticks);

// Marks and labels outside the box's lower or left side.
void DrawTicksBelow(const Box& box, const std::vector<Tick>& ticks, Svg& svg);
void DrawTicksLeft(const Box& box, const std::vector<Tick>& ticks, Svg& svg);

}  // namespace leeway::client
