// The rule that a table of scenarios gives, and doubts about the table.
#pragma once

#include <string>
#include <vector>

#include "core/random/random_inputs.h"
#include "core/random/rules.h"
#include "leeway/v1/problem.pb.h"

namespace leeway {

// The rows of a CSV table. It has a column named for each variable, columns g[0], g[1], ... for the coefficients of a
// field g, and optionally a column `weight`, which is normalised. Rows of weight 0 are left out.
absl::StatusOr<SampleSetPtr> ScenarioRule(const RandomInputs& inputs, const v1::Scenarios& scenarios);

// Of what may be misread in a valid table: rows that are no scenarios, and weights under another name.
void WarnOfScenarios(const RandomInputs& inputs, const v1::Scenarios& scenarios, std::vector<std::string>& warnings);

}  // namespace leeway
