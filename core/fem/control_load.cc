#include "core/fem/control_load.h"

#include "base/status.h"

namespace leeway {

absl::StatusOr<ControlLoad> ControlLoad::Create(const Formulas& formulas,
                                                const std::shared_ptr<const MeshQuadrature>& cells,
                                                const SparseMap& control_at_sites, const SparseMap& state_at_sites,
                                                int32_t free_count) {
  ASSIGN_OR_RETURN(Coefficient gain, Coefficient::Create(formulas.gain, cells, formulas));
  const SparseMap integrals = state_at_sites.WithRowsScaled(cells->weights()).Transposed().TopRows(free_count);
  ControlLoad load;
  if (gain.random()) {
    load.gain_ = std::move(gain);
    load.forward_ = {.before = LaneMap(control_at_sites), .after = LaneMap(integrals)};
    load.transposed_ = {.before = LaneMap(integrals.Transposed()), .after = LaneMap(control_at_sites.Transposed())};
  } else {
    const SparseMap product = integrals.Times(control_at_sites.WithRowsScaled(gain.fixed()));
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
