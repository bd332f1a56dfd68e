#include "client/report/axis.h"

#include <cstdint>

#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"

namespace leeway::client {
namespace {

constexpr Pen kTickPen{.colour = kFaintInk, .width = 0.7};
constexpr double kLineHeight = 13;

// The least of 1, 2, 5, 10, 20, ... and their tenths that is at least `least`.
double RoundStep(double least) {
  const double decade = std::pow(10.0, std::floor(std::log10(least)));
  for (const double factor : {1, 2, 5}) {
    if (factor * decade >= least) return factor * decade;
  }
  return 10 * decade;
}

// Round numbers that cut the range into at most `most` steps.
std::vector<double> RoundNumbers(const Range& range, double most, double least_step = 0) {
  const double step = std::max(RoundStep(range.radius() / most * 2), least_step);
  std::vector<double> numbers;
  if (!std::isfinite(step)) return numbers;
  const auto last = static_cast<int64_t>(std::floor(range.max / step + 1e-9));
  for (auto i = static_cast<int64_t>(std::ceil(range.min / step - 1e-9)); i <= last; ++i) numbers.push_back(i * step);
  return numbers;
}

// What a logarithmic axis labels, given the range of the logarithm.
std::vector<double> RoundOnLogAxis(const Range& exponents, double most) {
  const double decades = exponents.max - exponents.min;
  if (decades < 1) return RoundNumbers({std::pow(10.0, exponents.min), std::pow(10.0, exponents.max)}, most * 0.7);
  std::vector<double> numbers;
  const bool dense = 3 * decades <= most;
  for (const double exponent : RoundNumbers({exponents.min - 1, exponents.max}, most + 2, /*least_step=*/1)) {
    for (const double factor : {1, 2, 5}) {
      const double place = exponent + std::log10(factor);
      if ((dense || factor == 1) && place >= exponents.min && place <= exponents.max) {
        numbers.push_back(factor * std::pow(10.0, exponent));
      }
    }
  }
  return numbers;
}

bool NeedsExponent(double value) { return value != 0 && !(std::abs(value) >= 1e-3 && std::abs(value) < 1e6); }

std::string WithExponent(double value, int digits) {
  std::string text = absl::StrFormat("%.*e", digits - 1, value);
  const size_t exponent = text.find('e');
  if (exponent == std::string::npos) return text;
  const size_t end = text.find_last_not_of("0.", exponent - 1) + 1;
  return absl::StrReplaceAll(text.erase(end, exponent - end), {{"e+0", "e"}, {"e+", "e"}, {"e-0", "e-"}});
}

}  // namespace

std::string Numeral(double value, int digits) {
  if (NeedsExponent(value)) return WithExponent(value, digits);
  if (std::abs(value) >= std::pow(10.0, digits - 1)) return absl::StrFormat("%.0f", value);
  return absl::StrFormat("%.*g", digits, value + 0.0);  // Adding zero turns -0 into 0.
}

Axis Axis::Linear(Range range, double margin) {
  if (range.empty()) range = {0, 1};
  const double extra = !range.flat()                ? 2 * margin * range.radius()
                       : range.magnitude() > 1e-290 ? range.magnitude() / 10
                                                    : 1;
  Range wider = range;
  wider.Add(range.min - extra);
  wider.Add(range.max + extra);
  return {wider, false};
}

Axis Axis::Logarithmic(const Range& range, bool counts) {
  if (range.empty()) return {{-0.1, 1.1}, true, counts};
  const Range exponents{std::log10(range.min), std::log10(range.max)};
  const double margin = exponents.radius() > 1e-3 ? 0.08 * exponents.radius() : 0.5;
  return {{exponents.min - margin, std::min(exponents.max + margin, 308.25)}, true, counts};
}

double Axis::Share(double value) const {
  const double share = range_.Share(logarithmic_ ? std::log10(value) : value);
  return share > 0 ? std::min(share, 1.0) : 0;
}

std::vector<Tick> Axis::Ticks(double most) const {
  std::vector<double> values = logarithmic_ ? RoundOnLogAxis(range_, most) : RoundNumbers(range_, most);
  if (counts_) std::erase_if(values, [](double value) { return value != std::round(value); });
  const bool exponents = std::ranges::any_of(values, NeedsExponent);
  std::vector<Tick> ticks;
  ticks.reserve(values.size());
  for (const double value : values) {
    ticks.push_back(
        {Share(value), exponents && value != 0 && value != 1 ? WithExponent(value, 15) : Numeral(value, 15)});
  }
  return ticks;
}

// One label alone gives no scale, so the outermost two of a denser set stand in for it where they have room.
std::vector<Tick> Axis::AtLeastTwo(std::vector<Tick> ticks, double length, bool across) const {
  const std::vector<Tick> denser = ticks.size() < 2 ? Ticks(6) : std::vector<Tick>();
  if (denser.size() < 2) return ticks;
  std::vector<Tick> ends = {denser.front(), denser.back()};
  const double room = across ? LabelWidth(ends) + 4 : kLineHeight;
  return (ends[1].share - ends[0].share) * length >= room ? ends : ticks;
}

std::vector<Tick> Axis::TicksAcross(double width) const {
  for (double most = std::max(width / 45, 2.5);; most *= 0.8) {
    std::vector<Tick> ticks = Ticks(most);
    const auto crowded = [&, room = LabelWidth(ticks) + 8](const Tick& a, const Tick& b) {
      return (b.share - a.share) * width < room;
    };
    if (std::ranges::adjacent_find(ticks, crowded) == ticks.end() || most < 1) {
      return AtLeastTwo(std::move(ticks), width, /*across=*/true);
    }
  }
}

std::vector<Tick> Axis::TicksUp(double height) const {
  return AtLeastTwo(Ticks(std::max(height / 36, std::min(height / kLineHeight, 3.0))), height, /*across=*/false);
}

double LabelWidth(const std::vector<Tick>& ticks) {
  size_t letters = 0;
  for (const Tick& tick : ticks) letters = std::max(letters, tick.label.size());
  return kLetterWidth * letters;
}

void DrawTicksBelow(const Box& box, const std::vector<Tick>& ticks, Svg& svg) {
  for (const Tick& tick : ticks) {
    const double x = box.left + tick.share * box.width;
    const double half = kLetterWidth * tick.label.size() / 2;
    svg.Line({x, box.bottom()}, {x, box.bottom() + 4}, kTickPen);
    svg.Text({std::clamp(x, half, kFigureWidth - half), box.bottom() + 13}, tick.label);
  }
}

void DrawTicksLeft(const Box& box, const std::vector<Tick>& ticks, Svg& svg) {
  for (const Tick& tick : ticks) {
    const double y = box.bottom() - tick.share * box.height;
    svg.Line({box.left - 4, y}, {box.left, y}, kTickPen);
    svg.Text({box.left - 7, y}, tick.label, Align::kEnd);
  }
}

}  // namespace leeway::client
