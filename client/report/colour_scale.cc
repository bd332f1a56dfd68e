#include "client/report/colour_scale.h"

#include <algorithm>
#include <cmath>
#include <span>

namespace leeway::client {
namespace {

constexpr uint32_t kViridisStops[] = {0x440154, 0x472d7b, 0x3b528b, 0x2c728e, 0x21918c,
                                      0x28ae80, 0x5ec962, 0xaddc30, 0xfde725};
constexpr uint32_t kMagmaStops[] = {0xfcfdbf, 0xfec488, 0xfc8961, 0xe75263, 0xb73779,
                                    0x832681, 0x51127c, 0x1d1147, 0x000004};
constexpr uint32_t kDivergingStops[] = {0x2166ac, 0x4393c3, 0x92c5de, 0xd1e5f0, 0xf7f7f7,
                                        0xfddbc7, 0xf4a582, 0xd6604d, 0xb2182b};

// A smaller part of the other sign is taken for rounding or overshoot, and would not be seen anyway.
constexpr double kLeastSignedShare = 1e-3;

Rgb Blend(std::span<const uint32_t> stops, double share) {
  const double place = std::clamp(share, 0.0, 1.0) * (stops.size() - 1);
  const size_t below = std::min(static_cast<size_t>(place), stops.size() - 2);
  const auto channel = [&](int shift) {
    return static_cast<uint8_t>(
        std::lround(std::lerp(stops[below] >> shift & 0xFF, stops[below + 1] >> shift & 0xFF, place - below)));
  };
  return {channel(16), channel(8), channel(0)};
}

}  // namespace

ColourScale ColourScale::For(const Range& range, ColourMap unsigned_map) {
  const bool both_signs = std::min(-range.min, range.max) > kLeastSignedShare * range.magnitude();
  return {range, both_signs ? ColourMap::kDiverging : unsigned_map};
}

double ColourScale::Level(double value) const {
  const double share = range.flat() ? 0.5 : range.Share(value);
  return std::lerp(kFirstLevel, kLastLevel, share > 0 ? std::min(share, 1.0) : 0);
}

Palette ColourScale::MakePalette() const {
  Palette palette{};
  palette[kOutsideLevel] = {0xff, 0xff, 0xff};
  palette[kOutlineLevel] = {0x5f, 0x6b, 0x7a};
  const bool zero = range.magnitude() == 0;
  for (int level = kFirstLevel; level <= kLastLevel; ++level) {
    const double share = range.flat() ? 0.5 : (level - kFirstLevel) / static_cast<double>(kLastLevel - kFirstLevel);
    if (zero || map == ColourMap::kDiverging) {
      palette[level] = Blend(kDivergingStops, zero ? 0.5 : 0.5 + range.At(share) / range.magnitude() / 2);
    } else {
      palette[level] = Blend(map == ColourMap::kViridis ? kViridisStops : kMagmaStops, share);
    }
  }
  return palette;
}

}  // namespace leeway::client
