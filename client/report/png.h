// Pictures with a palette, as PNG files.
#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <vector>

namespace leeway::client {

// Red, green and blue.
using Rgb = std::array<uint8_t, 3>;
// Entry 0 is transparent.
using Palette = std::array<Rgb, 256>;

struct Raster {
  int width = 0;
  int height = 0;
  // Indices into a palette, row by row from the top.
  std::vector<uint8_t> pixels;
};

// The raster is not empty. Returns "" if memory runs out.
std::string EncodePng(const Raster& raster, const Palette& palette);

}  // namespace leeway::client
