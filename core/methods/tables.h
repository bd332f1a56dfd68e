// The size of what some methods keep for each sample or each recent step.
#pragma once

#include <cstdint>

namespace leeway {

// A method cannot do without its tables, so their budget is fixed: whether a job runs, or goes on after a pause, must
// not depend on what else the server is doing. It also keeps a checkpoint within the 2 GiB that a message can hold.
inline constexpr double kTableBudgetBytes = 0x1p30;

// Beside its gradient, a point has an objective, a probability and an entry in the table of draws.
inline double SagaTableBytes(double samples, double unknowns) { return sizeof(double) * (unknowns + 4) * samples; }

// The probabilities, their copies in a checkpoint, and the table that draws are made from.
inline double ImportanceBytes(double samples) { return 48 * samples; }

// The recent directions of `adaptive_sampling`.
inline double WindowBytes(double steps, double unknowns) { return sizeof(double) * unknowns * steps; }

}  // namespace leeway
