// The Hessian of the objective on a small rule, which grows when it proves a poor model of the full one.
#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/methods/descent.h"
#include "core/methods/method.h"
#include "core/methods/small_rules.h"
#include "core/model/gradient_scatter.h"

namespace leeway {

// The most control values for which the Hessian is ever stored as a matrix: 50 MB, and a second per factorisation.
inline constexpr Eigen::Index kMaxDenseHessian = 2500;

// The K of a Subproblem. Copies are cheap, and independent of each other.
class SampledHessian {
 public:
  // A size for the first small rule.
  static int64_t DefaultSamples(const MethodContext& context, RuleKind kind);

  // `context` has a rule and outlives this. With as many samples as the rule has, the Hessian is the true one.
  SampledHessian(const MethodContext& context, RuleKind kind, int64_t samples);

  // Whether it is the same at every control.
  bool constant() const;

  // Before the calls below: makes this the Hessian at a point, which was evaluated under `risk`. Whether it changed.
  absl::StatusOr<bool> MoveTo(const DescentPoint& point, const v1::Risk& risk);

  // Whether it is the objective's true Hessian.
  bool exact() const { return samples_ == rule_size() && !convexified_; }

  absl::StatusOr<Vector> Product(const Vector& direction);

  // A matrix costs a product per control value, and makes ill-conditioned subproblems cheap. So it is formed once
  // about that many products have been spent without it.
  int64_t ProductsUntilMatrix() const;
  absl::Status FormMatrixIfDue();
  const Eigen::MatrixXd* matrix() const { return matrix_.get(); }

  // After each step: whether it fell short for want of a better Hessian, and whether it suggests that a minimum is
  // near.
  void Review(bool poor, bool settled);

  // "a Hessian from 16 samples"
  std::string Describe() const;

  void Persist(Archive archive);

 private:
  int64_t rule_size() const { return context_->rule->size(); }
  // Per variable, if the small rule is to be a Gauss rule, and otherwise 0.
  int GaussPoints() const;
  absl::Status ChooseRule(const Vector& u);
  absl::Status ChooseRiskRules(const DescentPoint& point, const v1::Risk& risk);

  const MethodContext* context_;
  RuleKind kind_;
  int64_t samples_;
  // Since the rule last grew or, if the Hessian is not constant, in this step.
  int64_t products_ = 0;
  int64_t poor_steps_ = 0;
  bool wants_matrix_;
  bool changed_ = true;
  bool settled_ = false;
  std::shared_ptr<const Eigen::MatrixXd> matrix_;

  // Made again by MoveTo().
  Vector control_;
  SampleSetPtr small_rule_;
  // Under a risk measure, the small rule's weights with their signs.
  std::vector<double> slopes_;
  bool convexified_ = false;
  std::shared_ptr<const GradientScatter> scatter_;
};

}  // namespace leeway
