#include "core/reduced/range_screen.h"

#include <algorithm>
#include <numeric>

#include "core/fem/array_kernels.h"
#include "core/reduced/dense_kernels.h"

namespace leeway {

RangeScreen::RangeScreen(const Eigen::MatrixXd& shapes, const Eigen::VectorXd& typical, double least)
    : least_(least), bounds_(2 * shapes.cols(), 0) {
  constexpr int kLevels = 6;
  std::vector<Eigen::Index> sites(shapes.rows());
  std::iota(sites.begin(), sites.end(), 0);
  if (shapes.size() > 0) Divide(shapes, typical, sites, kLevels);
}

// Halves the range of the shape that makes the sum vary most.
void RangeScreen::Divide(const Eigen::MatrixXd& shapes, const Eigen::VectorXd& typical, std::span<Eigen::Index> sites,
                         int levels) {
  const auto values = shapes(sites, Eigen::all);
  const Eigen::VectorXd low = values.colwise().minCoeff();
  const Eigen::VectorXd radii = (values.colwise().maxCoeff().transpose() - low) / 2;
  const Eigen::VectorXd middles = low + radii;
  Eigen::Index term = 0;
  radii.cwiseProduct(typical).maxCoeff(&term);
  const auto is_low = [&](Eigen::Index site) { return shapes(site, term) < middles[term]; };
  const size_t count = levels > 0 ? std::partition(sites.begin(), sites.end(), is_low) - sites.begin() : 0;
  if (count > 0 && count < sites.size()) {
    Divide(shapes, typical, sites.first(count), levels - 1);
    Divide(shapes, typical, sites.subspan(count), levels - 1);
    return;
  }
  boxes_.emplace_back(shapes(radii.isZero(0) ? sites.first(1) : sites, Eigen::all).transpose());
  bounds_.conservativeResize(Eigen::NoChange, bounds_.cols() + 1);
  bounds_.rightCols(1) << middles, -radii;
}

bool RangeScreen::Passes(const LaneArray& factors, LaneArray& scratch) const {
  const int64_t lanes = LaneCount();
  const int64_t count = factors.entries() * lanes;
  LaneArray both(2 * factors.entries());
  for (int64_t i = 0; i < count; ++i) both.data()[count + i] = std::abs(both.data()[i] = factors.data()[i]);
  LaneArray lowest(bounds_.cols());
  MultiplyDense(ViewOf(bounds_).Transposed(), both.data(), lowest.data());
  if (AllFiniteAndAtLeast(lowest.entries(), lowest.data(), least_)) return true;
  for (size_t box = 0; box < boxes_.size(); ++box) {
    if (AllFiniteAndAtLeast(1, lowest.data() + box * lanes, least_)) continue;
    scratch.Resize(boxes_[box].cols());
    MultiplyDense(ViewOf(boxes_[box]).Transposed(), factors.data(), scratch.data());
    if (!AllFiniteAndAtLeast(scratch.entries(), scratch.data(), least_)) return false;
  }
  return true;
}

}  // namespace leeway
