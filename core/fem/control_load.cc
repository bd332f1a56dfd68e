#include "core/fem/control_load.h"

#include "base/status.h"
#include "core/fem/hat_integrals.h"

namespace leeway {

absl::StatusOr<ControlLoad> ControlLoad::Create(const Formulas& formulas,
                                                const std::shared_ptr<const MeshQuadrature>& cells,
                                                const ControlBasis& basis, std::span<const int32_t> numbering,
                                                int32_t free_count) {
  ASSIGN_OR_RETURN(Coefficient gain, Coefficient::Create(formulas.gain, cells, formulas));
  std::vector<double> weights = cells->weights();
  ControlLoad load;
  if (gain.random()) {
    const SparseMap integrals =
        cells->Interpolation(numbering).WithRowsScaled(weights).Transposed().TopRows(free_count);
    const SparseMap control_at_sites = basis.ToSites(*cells);
    load.gain_ = std::move(gain);
    load.forward_ = {.before = LaneMap(control_at_sites), .after = LaneMap(integrals)};
    load.transposed_ = {.before = LaneMap(integrals.Transposed()), .after = LaneMap(control_at_sites.Transposed())};
  } else {
    for (size_t site = 0; site < weights.size(); ++site) weights[site] *= gain.fixed()[site];
    const SparseMap product = formulas.control.space == v1::CONTROL_SPACE_NODAL
                                  ? IntegrateHatPairs(*cells, weights, numbering, free_count, {})
                                  : IntegrateHatsWith(*cells, weights, numbering, free_count, basis.ToSites(*cells));
    load.forward_.after = LaneMap(product);
    load.transposed_.after = LaneMap(product.Transposed());
  }
  return load;
}

void ControlLoad::Prepare(const LaneArray& variables, LaneArray& gain, LaneFaults& faults) const {
  if (random()) gain_->Evaluate(variables, gain, faults);
}

void ControlLoad::Apply(const LaneArray& gain, const LaneArray& control, LaneArray& load, LaneArray& scratch) const {
  Multiply(forward_, gain, control, load, scratch);
}

void ControlLoad::ApplyTransposed(const LaneArray& gain, const LaneArray& adjoint, LaneArray& derivative,
                                  LaneArray& scratch) const {
  Multiply(transposed_, gain, adjoint, derivative, scratch);
}

void ControlLoad::Multiply(const Product& product, const LaneArray& gain, const LaneArray& x, LaneArray& y,
                           LaneArray& scratch) const {
  if (random()) {
    scratch.Resize(gain.entries());
    product.before.Multiply(x.data(), nullptr, scratch.data());
    MultiplyEntries(gain.entries(), gain.data(), scratch.data(), scratch.data());
  }
  y.Resize(product.after.rows());
  product.after.Multiply((random() ? scratch : x).data(), nullptr, y.data());
}

}  // namespace leeway
