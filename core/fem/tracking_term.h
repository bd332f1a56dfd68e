// Q = 1/2 of the integral of weight (state - target)^2, and its derivatives by the state.
#pragma once

#include <memory>
#include <span>

#include "absl/status/statusor.h"
#include "core/fem/coefficient.h"

namespace leeway {

// Thread-safe.
class TrackingTerm {
 public:
  // Values at the sites; both stay empty unless one of the two is random.
  struct Block {
    LaneArray target;
    // Times the quadrature weight.
    LaneArray weight;
  };

  // `numbering` has each vertex's entry in a state.
  static absl::StatusOr<std::unique_ptr<TrackingTerm>> Create(const Formulas& formulas,
                                                              const std::shared_ptr<const MeshQuadrature>& cells,
                                                              std::span<const int32_t> numbering);

  virtual ~TrackingTerm() = default;

  virtual int64_t block_bytes() const = 0;
  // Q of the zero state if that is the same for every sample, and otherwise 0.
  virtual double value_at_zero() const = 0;

  virtual void Prepare(const LaneArray& variables, Block& block, LaneFaults& faults) const = 0;

  // Returns Q, and its derivative in `derivative`. Both `state` and `scratch` are overwritten.
  virtual LaneValues Evaluate(const Block& block, LaneArray& state, LaneArray& derivative,
                              LaneArray& scratch) const = 0;

  // Q's second derivative times a change of the state.
  virtual void Curvature(const Block& block, const LaneArray& change, LaneArray& product, LaneArray& scratch) const = 0;
};

}  // namespace leeway
