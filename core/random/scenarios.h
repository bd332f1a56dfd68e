// Doubts about a table of scenarios. Its rule is ScenarioRule, in rules.h.
#pragma once

#include <string>
#include <vector>

#include "core/random/random_inputs.h"
#include "leeway/v1/problem.pb.h"

namespace leeway {

// Of what may be misread in a valid table: rows that are no scenarios, and weights under another name.
void WarnOfScenarios(const RandomInputs& inputs, const v1::Scenarios& scenarios, std::vector<std::string>& warnings);

}  // namespace leeway
