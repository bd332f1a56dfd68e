// Changes a problem field by field, which reaches far more of the solver than changing its bytes does.
#pragma once

#include "leeway/v1/problem.pb.h"

namespace leeway {

// Sets, clears or repeats a few fields, found by reflection, with values that are ordinary, extreme or invalid.
void MutateProblem(v1::Problem& problem, unsigned seed);

}  // namespace leeway
