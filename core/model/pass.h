// One pass over a batch of samples, as plain data, so that any process that has the model can run a part of it.
#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <span>
#include <string>

#include "core/model/model.h"

namespace leeway {

// Follows a pass block by block. A block is known by the set's index of its first sample in the batch. Thread-safe.
class BlockObserver {
 public:
  virtual ~BlockObserver() = default;

  // A block that is not wanted fails with Aborted.
  virtual bool Wanted(int64_t first) const = 0;
  virtual void Failed(int64_t first) = 0;
};

// The head of the sum of kValue and kGradient. Deviations are from the tracking term of the zero state.
struct PassSum {
  enum Entry { kWeight, kValue, kSquare, kDeviation, kSquaredDeviation, kMoments };
};

// With w_i the weight of sample i, Q_i its tracking term and s_i its state. Derivatives are not yet gradients: they
// lack the control space's Riesz map.
enum class PassKind {
  // The sum holds the moments of Q.
  kValue,
  // The same, then the sum of w_i Q_i'(u).
  kGradient,
  // The sum of w_i, then that of w_i Q_i'' d.
  kProduct,
  // The sum of w_i, then at each vertex that of w_i (s_i - origin), and then that of w_i (s_i - origin)^2.
  kStates,
  // The values are the Q_i.
  kEachValue,
  // The same, and the columns are their gradients.
  kEachGradient,
  // The columns are each sample's Hessian times its own direction.
  kEachProduct,
};

struct Pass {
  PassKind kind = PassKind::kValue;
  Batch batch;
  // The control u, or for kProduct the direction d.
  std::span<const double> control;
  // For kStates, by vertex.
  std::span<const double> origin;
  // For kEachProduct, one after the other.
  std::span<const double> directions;
  double solve_tolerance = 0;
  // May be null.
  BlockObserver* observer = nullptr;
};

// Nothing in it depends on the solver's numbering or on the lanes. So the sums of the parts of a batch add up, wherever
// they were made.
struct PassResult {
  Vector sum;
  // An entry and a column for each sample.
  Vector values;
  Eigen::MatrixXd columns;
  // The tracking term of the zero state.
  double value_at_zero = 0;
};

template <class Dense>
std::span<const double> AsSpan(const Dense& dense) {
  return {dense.data(), static_cast<size_t>(dense.size())};
}

inline Eigen::Map<const Vector> AsVector(std::span<const double> values) {
  return {values.data(), static_cast<Eigen::Index>(values.size())};
}

// The error for results that are not finite. `where` is empty, or names a sample.
inline absl::Status StateOverflow(const std::string& where = "") {
  return absl::OutOfRangeError("the state or the objective overflows" + where +
                               "; the control or the data are too large");
}

}  // namespace leeway
