// What can be said about a state equation without solving it.
#pragma once

#include <string>
#include <vector>

#include "absl/status/status.h"
#include "core/fem/formulas.h"
#include "core/random/sample_set.h"

namespace leeway {

// Random coefficients are judged by `probes`, a rule of a few samples.

// A KeyError if on some connected piece of the mesh nothing fixes the level of the state: no Dirichlet vertex, no Robin
// facet and no reaction.
absl::Status CheckAnchored(const Mesh& mesh, const Formulas& formulas, const SampleSet& probes);

// Of entries that later ones cover wholly, and of a Robin coefficient that is a negative number.
void WarnOfBoundary(const Mesh& mesh, const Formulas& formulas, std::vector<std::string>& warnings);

// A KeyError for a coefficient that is out of range for every sample, and a warning for one that is so for a probe.
absl::Status CheckRanges(const Mesh& mesh, const Formulas& formulas, const SampleSet& probes,
                         std::vector<std::string>& warnings);

// A warning if the cell Peclet number |velocity| h / (2 diffusion) is above 1, where plain Galerkin solutions
// oscillate.
void WarnOfAdvection(const Mesh& mesh, const Formulas& formulas, const SampleSet& probes,
                     std::vector<std::string>& warnings);

}  // namespace leeway
