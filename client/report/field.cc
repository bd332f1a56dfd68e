#include "client/report/field.h"

#include <algorithm>
#include <cmath>
#include <vector>

namespace leeway::client {
namespace {

// The planes to choose from cut the mesh's extent into so many equal parts.
constexpr int kPlaneSteps = 50;

// In pixels, whose centres are at whole numbers.
struct PaintedCorner {
  double x = 0;
  double y = 0;
  double level = 0;
};

PaintedCorner Between(const PaintedCorner& a, const PaintedCorner& b, double share) {
  return {a.x + share * (b.x - a.x), a.y + share * (b.y - a.y), a.level + share * (b.level - a.level)};
}

// Paints the pixels whose centres are in the triangle or all but on its edge, so that neighbours leave no gap.
void PaintTriangle(std::array<PaintedCorner, 3> corners, Raster& raster) {
  constexpr double kSlack = 1e-6;
  std::ranges::sort(corners, {}, &PaintedCorner::y);
  const auto& [top, middle, bottom] = corners;
  if (!(bottom.y > top.y)) return;
  const auto on_edge = [](const PaintedCorner& a, const PaintedCorner& b, double y) {
    return Between(a, b, std::clamp((y - a.y) / (b.y - a.y), 0.0, 1.0));
  };
  const int last_row = std::min(static_cast<int>(std::floor(bottom.y + kSlack)), raster.height - 1);
  for (int row = std::max(static_cast<int>(std::ceil(top.y - kSlack)), 0); row <= last_row; ++row) {
    const bool upper = middle.y > top.y && (row <= middle.y || middle.y == bottom.y);
    PaintedCorner left = on_edge(top, bottom, row);
    PaintedCorner right = upper ? on_edge(top, middle, row) : on_edge(middle, bottom, row);
    if (left.x > right.x) std::swap(left, right);
    const double slope = right.x - left.x > 100 * kSlack ? (right.level - left.level) / (right.x - left.x) : 0;
    const int first = std::max(static_cast<int>(std::ceil(left.x - kSlack)), 0);
    const int last = std::min(static_cast<int>(std::floor(right.x + kSlack)), raster.width - 1);
    uint8_t* const pixels = &raster.pixels[row * raster.width];
    for (int x = first; x <= last; ++x) {
      const int level = static_cast<int>(left.level + 0.5 + slope * (x - left.x));
      pixels[x] = std::clamp<int>(level, kFirstLevel, kLastLevel);
    }
  }
}

// A plane meets a tetrahedron in the three or four edges that lead from below it to above.
void PaintCut(const std::array<PaintedCorner, 4>& corners, const std::array<double, 4>& heights, Raster& raster) {
  std::array<PaintedCorner, 4> cut;
  int count = 0;
  for (int below = 0; below < 4; ++below) {
    for (int above = 0; above < 4 && heights[below] <= 0; ++above) {
      if (heights[above] <= 0) continue;
      cut[count++] = Between(corners[below], corners[above], heights[below] / (heights[below] - heights[above]));
    }
  }
  for (int i = 2; i < count; ++i) PaintTriangle({cut[i - 2], cut[i - 1], cut[i]}, raster);
}

// Marks the pixels just outside the domain, without which a pale field would run into the page.
void PaintOutline(Raster& raster) {
  std::vector<uint8_t>& pixels = raster.pixels;
  const auto inside = [&](size_t i) { return pixels[i] != kOutsideLevel && pixels[i] != kOutlineLevel; };
  const size_t width = raster.width;
  for (size_t i = 0; i < pixels.size(); ++i) {
    if (pixels[i] != kOutsideLevel) continue;
    if ((i % width > 0 && inside(i - 1)) || (i % width + 1 < width && inside(i + 1)) ||
        (i >= width && inside(i - width)) || (i + width < pixels.size() && inside(i + width))) {
      pixels[i] = kOutlineLevel;
    }
  }
}

// Places and values are shares of their ranges.
struct SolidCorner {
  std::array<double, 3> place{};
  double value = 0;
};
using Tetrahedron = std::array<SolidCorner, 4>;

double SixVolumes(const Tetrahedron& corners) {
  const auto edge = [&](int corner, int axis) { return corners[corner].place[axis % 3] - corners[3].place[axis % 3]; };
  double determinant = 0;
  for (int i = 0; i < 3; ++i) {
    determinant += edge(0, i) * (edge(1, i + 1) * edge(2, i + 2) - edge(1, i + 2) * edge(2, i + 1));
  }
  return std::abs(determinant);
}

// Integrals of 1, f and f^2 over a plane.
struct PlaneMoments {
  // Never quite 0, so that planes without any can still be ranked.
  double variance() const { return area > 0 ? squares / area - sum * sum / (area * area) + 1e-9 : 0; }

  double area = 0;
  double sum = 0;
  double squares = 0;
};

using PlaneCandidates = std::array<PlaneMoments, kPlaneSteps + 1>;

// A cut is taken to have the cell's mean cross-section, and the value of its corners weighted by their nearness.
void AddToPlanes(const Tetrahedron& corners, double volume, int normal, PlaneCandidates& moments) {
  Range steps;
  for (const SolidCorner& corner : corners) steps.Add(kPlaneSteps * corner.place[normal]);
  const double height = steps.max - steps.min;
  if (!(height > 0)) return;
  const double area = volume / height;
  for (int step = static_cast<int>(std::ceil(steps.min)); step < steps.max; ++step) {
    double weighted = 0;
    double total = 0;
    for (const SolidCorner& corner : corners) {
      const double nearness = height - std::abs(step - kPlaneSteps * corner.place[normal]);
      weighted += nearness * corner.value;
      total += nearness;
    }
    const double value = weighted / total;
    moments[step].area += area;
    moments[step].sum += area * value;
    moments[step].squares += area * value * value;
  }
}

// Where the best of the planes lies, as a share of the extent. One that only grazes the domain counts for less, and so
// does one far from the middle.
double MostVaried(const PlaneCandidates& moments) {
  const double ample = std::ranges::max(moments, {}, &PlaneMoments::area).area / 4;
  const auto merit = [&](int step) {
    const double size = moments[step].area < ample ? moments[step].area / ample : 1;
    return moments[step].variance() * size * (1 - std::abs(step - kPlaneSteps / 2) * 0.01);
  };
  int best = kPlaneSteps / 2;
  for (int step = 1; step < kPlaneSteps; ++step) {
    if (merit(step) > merit(best)) best = step;
  }
  return static_cast<double>(best) / kPlaneSteps;
}

// Each vertex's coordinates as shares of the extents.
std::vector<std::array<double, 3>> PlacesWithin(const MeshField& field, const Extents& extents) {
  std::vector<std::array<double, 3>> places(field.mesh.vertices_size() / field.mesh.dimension());
  for (size_t vertex = 0; vertex < places.size(); ++vertex) {
    for (int axis = 0; axis < field.mesh.dimension(); ++axis) {
      const double share = extents[axis].Share(field.Coordinate(vertex, axis));
      places[vertex][axis] = std::isfinite(share) ? share : 0;
    }
  }
  return places;
}

bool HasRoom(const Extents& extents, int dimension) {
  return std::all_of(extents.begin(), extents.begin() + dimension, [](const Range& r) { return r.radius() > 0; });
}

}  // namespace

Range RangeOf(absl::Span<const double> values) {
  Range range;
  for (const double value : values) range.Add(value);
  return range;
}

Extents ExtentsOf(const v1::Solution& mesh) {
  Extents extents;
  for (int first = 0; first + mesh.dimension() <= mesh.vertices_size(); first += mesh.dimension()) {
    for (int axis = 0; axis < mesh.dimension(); ++axis) extents[axis].Add(mesh.vertices(first + axis));
  }
  return extents;
}

std::array<Plane, 3> MostTellingPlanes(const MeshField& field) {
  const Extents extents = ExtentsOf(field.mesh);
  const std::vector<std::array<double, 3>> places = PlacesWithin(field, extents);
  const Range values = RangeOf(field.values);
  const bool flat = values.flat();
  std::array<PlaneCandidates, 3> moments{};
  for (int cell = 0; cell < field.cell_count(); ++cell) {
    Tetrahedron corners;
    for (int corner = 0; corner < 4; ++corner) {
      corners[corner] = {places[field.Vertex(cell, corner)], flat ? 0 : values.Share(field.Value(cell, corner))};
    }
    const double volume = SixVolumes(corners);
    for (int normal = 0; normal < 3; ++normal) AddToPlanes(corners, volume, normal, moments[normal]);
  }
  const auto best = [&](int normal) { return Plane{normal, extents[normal].At(MostVaried(moments[normal]))}; };
  return {best(0), best(1), best(2)};
}

Raster PaintPlane(const MeshField& field, const Plane& plane, const ColourScale& scale, int width, int height) {
  Raster raster{width, height, std::vector<uint8_t>(static_cast<size_t>(width) * height, kOutsideLevel)};
  const Extents extents = ExtentsOf(field.mesh);
  if (!HasRoom(extents, field.mesh.dimension())) return raster;
  const std::vector<std::array<double, 3>> places = PlacesWithin(field, extents);
  const auto corner_of = [&](int cell, int corner) {
    const std::array<double, 3>& place = places[field.Vertex(cell, corner)];
    return PaintedCorner{place[plane.across()] * width - 0.5, (1 - place[plane.up()]) * height - 0.5,
                         scale.Level(field.Value(cell, corner))};
  };
  for (int cell = 0; cell < field.cell_count(); ++cell) {
    if (field.mesh.dimension() == 2) {
      PaintTriangle({corner_of(cell, 0), corner_of(cell, 1), corner_of(cell, 2)}, raster);
      continue;
    }
    std::array<double, 4> heights;
    for (int i = 0; i < 4; ++i) heights[i] = field.Coordinate(field.Vertex(cell, i), plane.normal) - plane.position;
    const auto [lowest, highest] = std::ranges::minmax(heights);
    if (lowest > 0 || highest <= 0 || !std::isfinite(heights[0] + heights[1] + heights[2] + heights[3])) continue;
    PaintCut({corner_of(cell, 0), corner_of(cell, 1), corner_of(cell, 2), corner_of(cell, 3)}, heights, raster);
  }
  PaintOutline(raster);
  return raster;
}

}  // namespace leeway::client
