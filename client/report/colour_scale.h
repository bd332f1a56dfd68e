// Which colour stands for which value.
#pragma once

#include <cstdint>

#include "client/report/axis.h"
#include "client/report/png.h"

namespace leeway::client {

// Entries of a scale's palette. The levels between the first and the last divide its range evenly.
inline constexpr uint8_t kOutsideLevel = 0;
inline constexpr uint8_t kFirstLevel = 1;
inline constexpr uint8_t kLastLevel = 254;
inline constexpr uint8_t kOutlineLevel = 255;

// The colours are those of Smith and van der Walt's viridis and magma, and of Brewer's RdBu.
enum class ColourMap {
  // Dark blue to yellow.
  kViridis,
  // Cream to black.
  kMagma,
  // Blue below zero and red above, equally deep at equal distances, and nearly white at zero.
  kDiverging,
};

struct ColourScale {
  // Diverging if the values have both signs, and otherwise `unsigned_map`.
  static ColourScale For(const Range& range, ColourMap unsigned_map);

  // A value's place among the levels, not rounded. All of a flat range is in the middle.
  double Level(double value) const;
  Palette MakePalette() const;

  Range range;
  ColourMap map = ColourMap::kViridis;
};

}  // namespace leeway::client
