// The iteration that newton, lbfgs and auto share: minimise a quadratic model with the l1 term and the bounds, then
// search along the way there. Lee, Sun and Saunders, "Proximal Newton-type methods for minimizing composite functions".
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "core/methods/continuation.h"
#include "core/methods/descent.h"
#include "core/methods/method.h"
#include "core/methods/sampled_hessian.h"
#include "core/methods/secants.h"
#include "core/methods/subproblem.h"

namespace leeway {

class ProximalNewton final : public Method {
 public:
  struct Options {
    // The size of the first rule for the Hessian. With none, the model starts from a multiple of the identity.
    std::optional<int64_t> hessian_samples;
    RuleKind kind = RuleKind::kTable;
    // How many secants correct a Hessian that is not the true one.
    int64_t memory = 10;
    // For each linear system. If set, the Hessian is never formed as a matrix.
    std::optional<int64_t> max_cg_iterations;
  };

  // `context` has a rule.
  ProximalNewton(MethodContext context, const Options& options);
  ProximalNewton(const ProximalNewton&) = delete;
  ProximalNewton& operator=(const ProximalNewton&) = delete;

  absl::StatusOr<StepReport> Step(double tolerance) override;
  Vector control() const override { return state_.point.control; }
  absl::Status Persist(Archive& archive) override;

  // At control() and at the start. After the first step.
  double steepness() const { return Steepness(space(), state_.point.control, state_.point.value.gradient); }
  double first_steepness() const { return state_.first_steepness; }
  double rounding_steepness() const {
    return RoundingSteepness(space(), state_.point, state_.scales.curvature + space().modulus());
  }

  // Given Options::hessian_samples.
  std::string DescribeHessian() const { return state_.hessian->Describe(); }

 private:
  struct State {
    DescentPoint point;
    double first_steepness = 0;
    // While its smoothing is not 0, the steps minimise a gentler risk measure, and `softened` is the same control under
    // that measure.
    SmoothingStage stage;
    DescentPoint softened;
    std::optional<SampledHessian> hessian;
    // Without a Hessian: the multiple of the identity. 0 before the first step.
    double curvature = 0;
    Secants secants;
    SubproblemScales scales;
    // The share of the steepness that the next subproblem may leave.
    double forcing = 0.03;
    DescentProgress progress;
  };

  struct Arrival {
    DescentPoint point;
    // 0 if no step lowered the objective.
    double length = 0;
  };

  const ControlSpace& space() const { return context_.model->space(); }
  const v1::Risk& risk() const { return context_.problem->objective().risk(); }
  absl::StatusOr<DescentPoint> Evaluate(const v1::Risk& risk, Vector control) const;

  absl::Status Start(State& state, double tolerance) const;
  absl::StatusOr<StepReport> Descend(State& state, double tolerance) const;
  absl::StatusOr<SubproblemResult> MinimizeModel(State& state, const DescentPoint& from, const v1::Risk& risk,
                                                 double target) const;
  absl::StatusOr<Arrival> SearchLine(const DescentPoint& from, const v1::Risk& risk, const Vector& to) const;
  void Learn(State& state, const DescentPoint& from, const v1::Risk& risk, const SubproblemResult& predicted,
             const Arrival& arrival) const;
  absl::Status Soften(State& state, double smoothing) const;

  const MethodContext context_;
  const Options options_;
  State state_;
};

}  // namespace leeway
