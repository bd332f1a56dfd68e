// One sentence on which error dominates, and what to change.
#pragma once

#include <string>

#include "leeway/v1/results.pb.h"

namespace leeway {

// From the summary's errors and the norm of its control.
std::string Advise(const v1::Problem& problem, const v1::Summary& summary);

}  // namespace leeway
