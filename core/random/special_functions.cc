#include "core/random/special_functions.h"

#include <boost/math/special_functions/beta.hpp>
#include <boost/math/special_functions/erf.hpp>
#include <cmath>
#include <numbers>

namespace leeway {
namespace {

namespace policies = boost::math::policies;

// No detour through long double, which is several times as slow, and no exceptions.
using PlainDoubles =
    policies::policy<policies::promote_double<false>, policies::domain_error<policies::ignore_error>,
                     policies::pole_error<policies::ignore_error>, policies::overflow_error<policies::ignore_error>,
                     policies::evaluation_error<policies::ignore_error>,
                     policies::rounding_error<policies::ignore_error>>;

}  // namespace

double NormalQuantile(double probability) {
  return -std::numbers::sqrt2 * boost::math::erfc_inv(2 * probability, PlainDoubles());
}

double BetaQuantileLogit(double alpha, double beta, double log_odds) {
  if (log_odds > 0) return -BetaQuantileLogit(beta, alpha, -log_odds);  // The lesser tail keeps its digits.
  double complement = 0;
  const double x = boost::math::ibeta_inv(alpha, beta, 1 / (1 + std::exp(-log_odds)), &complement, PlainDoubles());
  return std::log(x) - std::log(complement);
}

}  // namespace leeway
