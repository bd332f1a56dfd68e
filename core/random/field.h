// Karhunen-Loeve expansions of random fields.
#pragma once

#include <Eigen/Core>
#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "base/interrupt.h"
#include "core/expr/wave_products.h"
#include "core/mesh/mesh.h"
#include "leeway/v1/problem.pb.h"

namespace leeway {

inline constexpr int kMaxFieldTerms = 10000;

// The leading eigenpairs of a covariance, by falling eigenvalue. Immutable and thread-safe.
class FieldExpansion {
 public:
  virtual ~FieldExpansion() = default;

  // sqrt(eigenvalue_i) phi_i, with a row per term and a column per point.
  virtual Eigen::MatrixXd Modes(const Eigen::Matrix3Xd& points) const = 0;

  // The same modes in closed form, or null if they have none.
  virtual const WaveProducts* waves() const { return nullptr; }

  // The sum of the terms' eigenvalues over the sum of all.
  virtual double variance_kept() const = 0;
};

using FieldExpansionPtr = std::shared_ptr<const FieldExpansion>;

// What every covariance has, once it is checked.
struct FieldOptions {
  double length;
  double variance;
  int terms;
};

// `key` is the path of the message, such as "random.g.field".
absl::StatusOr<FieldExpansionPtr> ExpandField(const v1::Field& field, const std::string& key, const Mesh& mesh,
                                              const Interrupt& interrupt);

}  // namespace leeway
