// The law of one random number.
#pragma once

#include <Eigen/Core>
#include <memory>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "leeway/v1/problem.pb.h"

namespace leeway {

// The most points of one variable's Gauss rule. Beyond it the outer weights of a normal variable underflow.
inline constexpr int kMaxGaussPoints = 256;

// A rule for one variable.
struct Quadrature {
  // Rising.
  Eigen::VectorXd points;
  // They sum to 1.
  Eigen::VectorXd weights;
};

// Immutable and thread-safe.
class Distribution {
 public:
  virtual ~Distribution() = default;

  // The value below which the variable lies with this probability, which is strictly between 0 and 1.
  virtual double Quantile(double probability) const = 0;

  virtual double mean() const = 0;

  // For 1 to kMaxGaussPoints points. Exact for polynomials of degree below 2 points: in the variable or, for a
  // lognormal one, in its logarithm.
  virtual Quadrature Gauss(int points) const = 0;
};

using DistributionPtr = std::shared_ptr<const Distribution>;

// `key` is the path of the message, such as "random.a".
absl::StatusOr<DistributionPtr> MakeDistribution(const v1::Distribution& law, absl::string_view key);

}  // namespace leeway
