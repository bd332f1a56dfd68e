// What the stochastic methods share: estimates before the first step, and the watch for divergence.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "core/methods/method.h"

namespace leeway {

// The objective and the gradient of its smooth part, as one batch sees them.
struct BatchEstimate {
  double objective = 0;
  Vector gradient;
};

class StochasticMethod : public Method {
 public:
  absl::StatusOr<StepReport> Step(double tolerance) final;
  absl::Status Persist(Archive& archive) final;
  Vector control() const override { return u_; }
  std::string choices() const final { return steps_ > 0 ? DescribeSteps() : ""; }

 protected:
  // `remedy` ends the message of a run that diverges, as in "lower method.saga.step".
  StochasticMethod(MethodContext context, std::string remedy);

  // Makes the estimates. It runs again if the first step fails, so it must not depend on its own earlier results.
  virtual absl::Status Prepare() = 0;
  // One iteration. It changes no member until nothing more can fail.
  virtual absl::StatusOr<StepReport> Advance(double tolerance) = 0;
  // All members but the iterate and the count of steps.
  virtual absl::Status PersistMembers(Archive& archive) = 0;
  virtual std::string DescribeSteps() const = 0;

  const MethodContext& context() const { return context_; }
  // The model that the iterate belongs to.
  Model& model() const { return refined_model() != nullptr ? *refined_model() : *context_.model; }
  const ControlSpace& space() const { return model().space(); }
  // Steps done.
  int64_t steps() const { return steps_; }
  const Vector& iterate() const { return u_; }

  // Fails, and leaves the iterate as it is, if `next` is about to overflow.
  absl::Status MoveTo(Vector next);

  // `given`, or else an estimate of L.
  absl::StatusOr<double> Lipschitz(std::optional<double> given) const;

  // Adds the l2 and l1 terms to the model's result. Fails if the objective has grown beyond all proportion.
  absl::StatusOr<BatchEstimate> EstimateAt(Model& on, const Batch& batch, const Vector& u);
  // The same, for a result that is at hand.
  absl::StatusOr<BatchEstimate> Complete(Model& on, const Batch& batch, const Vector& u, Tracking tracking);

  // Says that an objective of this size is no sign of divergence.
  void TolerateObjective(double objective);

 private:
  absl::Status Diverged() const;

  MethodContext context_;
  std::string remedy_;
  Vector u_;
  int64_t steps_ = 0;
  double objective_scale_ = 0;
};

// The report of a step of length `step`, from an estimate at u.
StepReport ReportOf(const ControlSpace& space, const Vector& u, const BatchEstimate& estimate, double step,
                    int64_t batch_size);

// The remedy for divergence, for a method at `key` whose option `step` is set, or else follows from `lipschitz`.
std::string StepRemedy(absl::string_view key, bool step_is_set);

// DataLoss unless the restored members fit the problem.
absl::Status CheckRestored(bool fits);

}  // namespace leeway
