// `verify`: how far a control is from the true optimum, and why.
#pragma once

#include "absl/status/status.h"
#include "core/run/instance.h"

namespace leeway {

// What a run ended with.
struct Found {
  // The problem's model, or the one after so many of the method's refinements.
  PdeModel& model;
  int refinements = 0;
  // Null if the method drew fresh samples.
  SampleSetPtr rule;
  const Vector& control;
};

// The fresh samples on which the objective and the tracking term are measured.
SampleSetPtr VerificationSamples(const Instance& instance);

// Fills in the summary's errors and benefit. An estimate that cannot be had leaves a note, so this fails only when it
// is interrupted.
absl::Status Verify(const Instance& instance, const Found& found, v1::Summary& summary);

}  // namespace leeway
