#include "core/fem/tracking_term.h"

#include <algorithm>

#include "base/status.h"
#include "core/fem/hat_integrals.h"
#include "core/fem/lane_map.h"

namespace leeway {
namespace {

// With a fixed weight and target, Q = e.Me/2 + e.b + c, where e = state - d. The vertex values d are close to the
// target, so that no digits cancel when the state is: 300 K held to within 0.01 K would otherwise lose nine of them.
class AssembledTracking final : public TrackingTerm {
 public:
  AssembledTracking(const std::vector<double>& target, const std::vector<double>& weights, const MeshQuadrature& cells,
                    std::span<const int32_t> numbering)
      : mass_(IntegrateHatPairs(cells, weights, numbering, cells.mesh().vertex_count(), numbering)),
        minus_d_(numbering.size()),
        b_(numbering.size()) {
    std::vector<double> weighted(target.size());
    for (size_t site = 0; site < target.size(); ++site) weighted[site] = weights[site] * target[site];
    const std::vector<double> hats = cells.SumAtVertices(weights);
    std::vector<double> d = cells.SumAtVertices(weighted);
    for (size_t vertex = 0; vertex < d.size(); ++vertex) d[vertex] = hats[vertex] > 0 ? d[vertex] / hats[vertex] : 0;

    weighted = cells.AtSites(d);
    long double twice_c = 0;
    long double twice_at_zero = 0;
    for (size_t site = 0; site < target.size(); ++site) {
      const double misfit = weighted[site] - target[site];
      weighted[site] = weights[site] * misfit;
      twice_c += weighted[site] * misfit;
      twice_at_zero += weights[site] * target[site] * target[site];
    }
    const std::vector<double> b = cells.SumAtVertices(weighted);
    for (size_t vertex = 0; vertex < d.size(); ++vertex) {
      minus_d_[numbering[vertex]] = -d[vertex];
      b_[numbering[vertex]] = b[vertex];
    }
    c_ = static_cast<double>(twice_c / 2);
    value_at_zero_ = static_cast<double>(twice_at_zero / 2);
  }

  int64_t block_bytes() const override { return 0; }
  double value_at_zero() const override { return value_at_zero_; }
  void Prepare(const LaneArray&, Block&, LaneFaults&) const override {}

  LaneValues Evaluate(const Block&, LaneArray& state, LaneArray& derivative, LaneArray&) const override {
    derivative.Resize(state.entries());
    AddFixed(minus_d_, state.data(), state.data());
    mass_.Multiply(state.data(), b_.data(), derivative.data());
    LaneValues values = DotLanes(state.entries(), state.data(), derivative.data(), b_.data());
    for (double& value : values) value = std::max(value / 2 + c_, 0.0);  // Keeps NaN.
    return values;
  }

  void Curvature(const Block&, const LaneArray& change, LaneArray& product, LaneArray&) const override {
    product.Resize(change.entries());
    mass_.Multiply(change.data(), nullptr, product.data());
  }

 private:
  LaneMap mass_;
  std::vector<double> minus_d_;
  std::vector<double> b_;
  double c_;
  double value_at_zero_;
};

// With a random weight or target, the integral is taken site by site.
class PointwiseTracking final : public TrackingTerm {
 public:
  PointwiseTracking(Coefficient target, Coefficient weight, std::vector<double> site_weights,
                    const SparseMap& interpolation)
      : target_(std::move(target)),
        weight_(std::move(weight)),
        site_weights_(std::move(site_weights)),
        to_sites_(interpolation),
        from_sites_(interpolation.Transposed()) {}

  int64_t block_bytes() const override { return 2 * sites() * sizeof(double) * LaneCount(); }
  double value_at_zero() const override { return 0; }

  void Prepare(const LaneArray& variables, Block& block, LaneFaults& faults) const override {
    target_.Evaluate(variables, block.target, faults);
    weight_.Evaluate(variables, block.weight, faults);
    ScaleByFixed(site_weights_, block.weight.data(), block.weight.data());
  }

  LaneValues Evaluate(const Block& block, LaneArray& state, LaneArray& derivative, LaneArray& scratch) const override {
    derivative.Resize(state.entries());
    scratch.Resize(2 * sites());
    double* misfit = scratch.data();
    double* weighted = misfit + sites() * LaneCount();
    to_sites_.Multiply(state.data(), nullptr, misfit);
    SubtractEntries(sites(), misfit, block.target.data(), misfit);
    MultiplyEntries(sites(), misfit, block.weight.data(), weighted);
    from_sites_.Multiply(weighted, nullptr, derivative.data());
    LaneValues values = DotLanes(sites(), misfit, weighted, nullptr);
    for (double& value : values) value /= 2;
    return values;
  }

  void Curvature(const Block& block, const LaneArray& change, LaneArray& product, LaneArray& scratch) const override {
    product.Resize(change.entries());
    scratch.Resize(sites());
    to_sites_.Multiply(change.data(), nullptr, scratch.data());
    MultiplyEntries(sites(), scratch.data(), block.weight.data(), scratch.data());
    from_sites_.Multiply(scratch.data(), nullptr, product.data());
  }

 private:
  int64_t sites() const { return to_sites_.rows(); }

  Coefficient target_;
  Coefficient weight_;
  std::vector<double> site_weights_;
  LaneMap to_sites_;
  LaneMap from_sites_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<TrackingTerm>> TrackingTerm::Create(const Formulas& formulas,
                                                                   const std::shared_ptr<const MeshQuadrature>& cells,
                                                                   std::span<const int32_t> numbering) {
  ASSIGN_OR_RETURN(Coefficient target, Coefficient::Create(formulas.target, cells, formulas));
  ASSIGN_OR_RETURN(Coefficient weight, Coefficient::Create(formulas.weight, cells, formulas));
  std::vector<double> weights = cells->weights();
  if (target.random() || weight.random()) {
    return std::make_unique<PointwiseTracking>(std::move(target), std::move(weight), std::move(weights),
                                               cells->Interpolation(numbering));
  }
  for (size_t site = 0; site < weights.size(); ++site) weights[site] *= weight.fixed()[site];
  return std::make_unique<AssembledTracking>(target.fixed(), weights, *cells, numbering);
}

}  // namespace leeway
