// The three errors that `verify` estimates, as the summary, the closing lines and the report all show them.
#pragma once

#include <array>
#include <optional>
#include <string>

#include "leeway/v1/results.pb.h"

namespace leeway::client {

struct ControlError {
  // Reads well after "due to" and "from".
  const char* cause;
  // The L2 distance from the true optimum; 0 if it is not known.
  double size;
  bool known;
};

std::array<ControlError, 3> ControlErrors(const v1::Errors& errors);

// Of those that are known.
std::optional<ControlError> LargestError(const v1::Errors& errors);

// "2.9%" of the control's norm, or "under 0.01%". Empty if the control is 0.
std::string ShareOfControl(double error, const v1::Summary& summary);

}  // namespace leeway::client
