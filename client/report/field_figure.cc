#include "client/report/field_figure.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "absl/strings/str_cat.h"
#include "client/report/axis.h"
#include "client/report/markup.h"

namespace leeway::client {
namespace {

constexpr const char* kAxisNames[] = {"x", "y", "z"};
// A thinner domain is drawn as if it were only `kStretchedAspect` times as long as it is thick.
constexpr double kMostTrueAspect = 12;
constexpr double kStretchedAspect = 5;
// Raster pixels to one of the figure, which a page enlarges somewhat.
constexpr double kRasterDensity = 1.4;
// Under a picture: the ticks' labels and the name of the axis.
constexpr double kRoomBelow = 36;

// With as many digits as tell it from its neighbours within the range.
std::string NumeralWithin(double value, const Range& range) {
  if (range.flat()) return Numeral(value, 6);
  const int shared_digits = static_cast<int>(std::log10(range.magnitude() / range.radius()));
  return Numeral(std::abs(value) < 1e-12 * range.radius() ? 0 : value, 3 + shared_digits);
}

// Draws the plane as large as it fits in `room`, axes included, and returns where the drawing ends below.
double DrawPlane(const MeshField& field, const ColourScale& scale, const Plane& plane, const Box& room, Svg& svg) {
  const Extents extents = ExtentsOf(field.mesh);
  const Axis across = Axis::Linear(extents[plane.across()]);
  const Axis up = Axis::Linear(extents[plane.up()]);
  const double true_aspect = extents[plane.across()].radius() / extents[plane.up()].radius();
  const bool stretched = !(true_aspect <= kMostTrueAspect && true_aspect >= 1 / kMostTrueAspect);
  const double aspect = !stretched ? true_aspect : true_aspect > 1 ? kStretchedAspect : 1 / kStretchedAspect;

  const double tallest = room.height - kRoomBelow;
  const double margin = LabelWidth(up.TicksUp(std::min(tallest, room.width / aspect))) + 24;
  const double width = std::min(room.width - margin - 10, tallest * aspect);
  const Box box{std::max(room.centre().x - width / 2, room.left + margin), room.top, width, width / aspect};
  const auto pixels = [](double length) { return static_cast<int>(std::ceil(kRasterDensity * length)); };
  svg.Image(box,
            EncodePng(PaintPlane(field, plane, scale, pixels(box.width), pixels(box.height)), scale.MakePalette()));
  svg.Outline(box, kFaintInk);
  DrawTicksBelow(box, across.TicksAcross(box.width), svg);
  DrawTicksLeft(box, up.TicksUp(box.height), svg);
  svg.Text({box.centre().x, box.bottom() + 27},
           absl::StrCat(kAxisNames[plane.across()], stretched ? " (not to scale)" : ""), Align::kMiddle, kInk);
  svg.Text({box.left - margin + 9, box.centre().y}, kAxisNames[plane.up()], Align::kMiddle, kInk);
  if (field.mesh.dimension() == 3) {
    const std::string position = NumeralWithin(plane.position, extents[plane.normal]);
    svg.Text({box.centre().x, box.top - 15}, absl::StrCat("slice at ", kAxisNames[plane.normal], " = ", position),
             Align::kMiddle, kInk);
  }
  return box.bottom() + kRoomBelow;
}

// A sketch of the bounding box, as a cube, with the slices in it.
void DrawSliceKey(const Extents& extents, const std::vector<Plane>& planes, const Box& room, Svg& svg) {
  const double side = 0.55 * (room.height - kRoomBelow);
  const auto project = [&](const std::array<double, 3>& p) {
    return Pixel{room.centre().x + side * (p[0] + 0.5 * p[1] - 0.7), room.top + side * (1.6 - p[2] - 0.38 * p[1])};
  };
  const auto square = [&](const Plane& plane, double share) {
    std::array<Pixel, 5> corners;
    for (size_t i = 0; i < corners.size(); ++i) {
      std::array<double, 3> point{};
      point[plane.normal] = share;
      point[plane.across()] = i == 1 || i == 2 ? 1 : 0;
      point[plane.up()] = i == 2 || i == 3 ? 1 : 0;
      corners[i] = project(point);
    }
    return corners;
  };
  for (const Plane& plane : planes) {
    for (const double face : {0, 1}) svg.Polyline(square(plane, face), {.colour = "#b8c0ca", .width = 0.7});
  }
  for (const Plane& plane : planes) {
    const auto corners = square(plane, Axis::Linear(extents[plane.normal]).Share(plane.position));
    svg.Polygon(corners, "#2166ac", 0.13);
    svg.Polyline(corners, {.colour = "#2166ac", .width = 0.8});
  }
  svg.Text(project({0.5, 0, -0.13}), "x →", Align::kMiddle, kInk);
  svg.Text(project({1.2, 0.5, -0.05}), "y ↗", Align::kMiddle, kInk);
  svg.Text(project({-0.17, 0, 0.5}), "z ↑", Align::kMiddle, kInk);
}

double DrawSlices(const MeshField& field, const ColourScale& scale, const std::vector<Plane>& planes, Svg& svg) {
  constexpr double kHalf = kFigureWidth / 2;
  constexpr double kHeight = 200;
  constexpr double kTop = 56;
  constexpr double kGap = 38;
  const Extents extents = ExtentsOf(field.mesh);
  // The first two slices run along x. Those of a long body get a row each.
  const bool stacked = extents[0].radius() > 2.5 * std::max(extents[1].radius(), extents[2].radius());
  const double first = DrawPlane(field, scale, planes[0], {0, kTop, stacked ? kFigureWidth : kHalf, kHeight}, svg);
  const Box second = stacked ? Box{0, first + kGap, kFigureWidth, kHeight} : Box{kHalf, kTop, kHalf, kHeight};
  const Box key{kHalf, std::max(first, DrawPlane(field, scale, planes[1], second, svg)) + kGap, kHalf, kHeight};
  DrawPlane(field, scale, planes[2], {0, key.top, kHalf, kHeight}, svg);
  DrawSliceKey(extents, planes, key, svg);
  return key.bottom();
}

// The colour bar, with the field's own extremes under it. Returns where it ends below.
double DrawScale(const ColourScale& scale, const Range& values, double top, Svg& svg) {
  const Box bar{60, top, kFigureWidth - 120, 11};
  Raster levels{kLastLevel - kFirstLevel + 1, 1};
  levels.pixels.resize(levels.width);
  std::iota(levels.pixels.begin(), levels.pixels.end(), kFirstLevel);
  svg.Image(bar, EncodePng(levels, scale.MakePalette()));
  svg.Outline(bar, kFaintInk);
  if (!scale.range.flat()) DrawTicksBelow(bar, Axis::Linear(scale.range).TicksAcross(bar.width), svg);
  const double y = bar.bottom() + (scale.range.flat() ? 13 : 30);
  svg.Text({bar.centre().x, y},
           values.flat()
               ? NumeralWithin(values.max, values) + " everywhere"
               : absl::StrCat("from ", NumeralWithin(values.min, values), " to ", NumeralWithin(values.max, values)),
           Align::kMiddle, kInk);
  return y + 14;
}

}  // namespace

std::vector<Plane> PlanesFor(const MeshField& field) {
  if (field.mesh.dimension() == 2) return {Plane{}};
  const std::array<Plane, 3> planes = MostTellingPlanes(field);
  return {planes.rbegin(), planes.rend()};
}

std::string FieldFigure(absl::string_view title, const MeshField& field, const ColourScale& scale,
                        const std::vector<Plane>& planes) {
  Svg svg;
  const double bottom = planes.size() == 1 ? DrawPlane(field, scale, planes[0], {0, 38, kFigureWidth, 356}, svg)
                                           : DrawSlices(field, scale, planes, svg);
  return svg.Finish(title, DrawScale(scale, RangeOf(field.values), bottom + 6, svg));
}

}  // namespace leeway::client
