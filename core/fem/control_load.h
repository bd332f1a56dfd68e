// How the control enters the state equation: the integrals of gain u phi_i over the free vertices i.
#pragma once

#include <memory>
#include <optional>
#include <span>

#include "absl/status/statusor.h"
#include "core/fem/coefficient.h"
#include "core/fem/control_basis.h"
#include "core/fem/lane_map.h"

namespace leeway {

// Thread-safe.
class ControlLoad {
 public:
  // `numbering` has each vertex's entry in a state.
  static absl::StatusOr<ControlLoad> Create(const Formulas& formulas,
                                            const std::shared_ptr<const MeshQuadrature>& cells,
                                            const ControlBasis& basis, std::span<const int32_t> numbering,
                                            int32_t free_count);

  // If not, the load is the same for every sample, and `gain` stays empty and is not read.
  bool random() const { return gain_.has_value(); }
  int64_t block_bytes() const { return random() ? gain_->size() * sizeof(double) * LaneCount() : 0; }

  void Prepare(const LaneArray& variables, LaneArray& gain, LaneFaults& faults) const;

  void Apply(const LaneArray& gain, const LaneArray& control, LaneArray& load, LaneArray& scratch) const;
  // From an adjoint to the derivative by the control's values.
  void ApplyTransposed(const LaneArray& gain, const LaneArray& adjoint, LaneArray& derivative,
                       LaneArray& scratch) const;

 private:
  // y = after diag(gain) before x, or just after x when the gain is not random.
  struct Product {
    LaneMap before;
    LaneMap after;
  };

  void Multiply(const Product& product, const LaneArray& gain, const LaneArray& x, LaneArray& y,
                LaneArray& scratch) const;

  std::optional<Coefficient> gain_;
  Product forward_;
  Product transposed_;
};

}  // namespace leeway
