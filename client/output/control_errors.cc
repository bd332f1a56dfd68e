#include "client/output/control_errors.h"

#include "absl/strings/str_format.h"

namespace leeway::client {

std::array<ControlError, 3> ControlErrors(const v1::Errors& errors) {
  return {{{"stopping", errors.optimization(), errors.has_optimization()},
           {"sampling", errors.sampling(), errors.has_sampling()},
           {"the mesh", errors.mesh(), errors.has_mesh()}}};
}

std::optional<ControlError> LargestError(const v1::Errors& errors) {
  std::optional<ControlError> largest;
  for (const ControlError& error : ControlErrors(errors)) {
    if (error.known && (!largest || error.size > largest->size)) largest = error;
  }
  return largest;
}

std::string ShareOfControl(double error, const v1::Summary& summary) {
  if (!(summary.control_l2_norm() > 0)) return "";
  const double percent = 100 * error / summary.control_l2_norm();
  if (percent < 0.01) return "under 0.01%";
  return percent < 99.5 ? absl::StrFormat("%.2g%%", percent) : "100% or more";
}

}  // namespace leeway::client
