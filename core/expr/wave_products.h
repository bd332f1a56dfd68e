// The modes of a field, where each is a product of waves along the axes.
#pragma once

#include <array>
#include <vector>

namespace leeway {

struct WaveProducts {
  // amplitude cos(frequency t - phase), where t = (coordinate - origin) / width.
  struct Wave {
    double amplitude;
    double frequency;
    double phase;
  };

  struct Axis {
    double origin;
    double width;
    std::vector<Wave> waves;
  };

  std::array<Axis, 3> axes;
  // For each mode, its wave along each axis.
  std::vector<std::array<int, 3>> terms;
};

}  // namespace leeway
