// One sentence on which error dominates, and what to change.
#pragma once

#include <string>

#include "core/run/instance.h"

namespace leeway {

// From the summary's errors and the norm of its control.
std::string Advise(const Instance& instance, const v1::Summary& summary);

}  // namespace leeway
