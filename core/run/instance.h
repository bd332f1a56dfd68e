// A checked problem, with its mesh, its model and its samples.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/methods/registry.h"
#include "core/model/objective.h"
#include "core/model/pde_model.h"
#include "core/random/philox.h"
#include "core/reduced/options.h"
#include "leeway/v1/results.pb.h"

namespace leeway {

class ReducedModel;

// The problem must outlive it.
struct Instance {
  // Checks all but the method, the stop and the monitor. Solves nothing.
  static absl::StatusOr<Instance> Create(const v1::Problem& problem, const Resources& resources);

  const RandomInputs& inputs() const { return *model->formulas().inputs; }
  const v1::Risk& risk() const { return problem->objective().risk(); }
  // What the method works on: the reduced model if there is one.
  PassModel& working_model() const;
  StreamKey key(Stream stream, uint32_t replica = 0) const;
  MethodContext ContextFor(const MethodEntry& method) const;

  // The rule, or without one the fresh samples that stand in for it when a control is assessed.
  SampleSetPtr AssessmentSamples() const;

  // Up to `most` independent draws; fewer on a large mesh, so that a pass over them stays a matter of seconds.
  SampleSetPtr FreshRule(int64_t most, const StreamKey& stream) const;

  // A few samples that are spread over the rule, for a first impression of a random coefficient.
  SampleSetPtr Probes() const;

  // The model that a method has after so many refinements, with the transfer from the problem's own. At least one.
  absl::StatusOr<RefinedModel> Refine(int refinements) const;

  const v1::Problem* problem = nullptr;
  Resources resources;
  std::unique_ptr<PdeModel> model;
  // With `reduced_basis`. It has no basis until a run gives it one.
  std::shared_ptr<ReducedModel> reduced;
  ReducedOptions reduced_options;
  // Null if the problem has random inputs and no `sampling`.
  SampleSetPtr rule;
  Vector initial;
  std::vector<std::string> warnings;
};

// Every model that a refinement gives was made by PdeModel.
inline PdeModel& AsPdeModel(Model& model) { return static_cast<PdeModel&>(model); }

// The figures that describe a control, into a Summary or an Evaluation.
template <class Message>
void DescribeControl(const ControlSpace& space, const Vector& control, Message& message) {
  message.set_control_l2_norm(space.L2Norm(control));
  message.set_nonzero_fraction(space.NonzeroFraction(control));
  message.set_at_bounds_fraction(space.AtBoundsFraction(control));
}

// Of the 95% interval around an objective from this many independent draws.
double HalfWidth(const ObjectiveValue& value, int64_t samples);

}  // namespace leeway
