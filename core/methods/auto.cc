// The default method: proximal Newton steps with the full rule's gradient and a small rule's Hessian. For a problem
// with no rule it solves on larger and larger ones, until the control stops moving.
#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "base/status.h"
#include "core/methods/options.h"
#include "core/methods/proximal_newton.h"
#include "core/methods/rule_ladder.h"
#include "core/random/rules.h"

namespace leeway {
namespace {

std::unique_ptr<ProximalNewton> MakeSmallRuleNewton(const MethodContext& context, RuleKind kind,
                                                    std::optional<int64_t> hessian_samples) {
  const int64_t samples = hessian_samples.value_or(SampledHessian::DefaultSamples(context, kind));
  return std::make_unique<ProximalNewton>(context, ProximalNewton::Options{.hessian_samples = samples, .kind = kind});
}

std::string DescribeSteps(const ProximalNewton& solver) {
  return absl::StrCat("proximal Newton with ", solver.DescribeHessian());
}

class AutoOnGivenRule final : public Method {
 public:
  explicit AutoOnGivenRule(std::unique_ptr<ProximalNewton> solver) : solver_(std::move(solver)) {}

  absl::StatusOr<StepReport> Step(double tolerance) override { return solver_->Step(tolerance); }
  Vector control() const override { return solver_->control(); }
  std::string choices() const override { return DescribeSteps(*solver_); }
  absl::Status Persist(Archive& archive) override { return solver_->Persist(archive); }

 private:
  const std::unique_ptr<ProximalNewton> solver_;
};

// The distance between the optima of two rungs estimates the sampling error of the lower one, and so errs on the safe
// side for the higher, which is the one handed back.
class AutoOnGrowingRule final : public Method {
 public:
  struct Options {
    double accuracy;
    int64_t max_samples;
    std::optional<int64_t> hessian_samples;
  };

  AutoOnGrowingRule(const MethodContext& context, const Options& options)
      : context_(context), options_(options), jumps_(context.jumps_with_sample), ladder_(MakeLadder()) {}

  absl::Status Start() {
    ASSIGN_OR_RETURN(rung_, Enter(0, context_.initial));
    return absl::OkStatus();
  }

  absl::StatusOr<StepReport> Step(double tolerance) override {
    if (!climbing_) return StepOn(rung_, tolerance);
    ASSIGN_OR_RETURN(Rung higher, Enter(rung_.index + 1, control()));
    return StepOn(higher, tolerance);
  }

  Vector control() const override { return rung_.solver->control(); }
  SampleSetPtr chosen_rule() const override { return rung_.rule; }

  std::string choices() const override {
    std::string text = absl::StrCat(DescribeSteps(*rung_.solver), ", on ", ladder_[rung_.index].Describe());
    if (!chosen_) return text;
    if (rung_.index > 0)
      absl::StrAppendFormat(&text, "; the control differs by %.2g of its norm from that of the rule before", error_);
    if (rung_.index > 0 && error_ <= options_.accuracy) return text;
    return absl::StrFormat("%s; method.auto.max_samples (%d) stopped the rule before it showed an accuracy of %g", text,
                           options_.max_samples, options_.accuracy);
  }

  absl::Status Persist(Archive& archive) override {
    // A checkpoint without this field is from a ladder that took no account of jumps.
    bool jumps = jumps_ && !archive.restoring();
    archive.Field("jumps", jumps);
    const bool other_ladder = std::exchange(jumps_, jumps) != jumps;
    if (other_ladder) ladder_ = MakeLadder();
    int64_t index = rung_.index;
    archive.Field("rung", index);
    if (index < 0 || index >= ladder_.size()) return absl::DataLossError("the checkpoint's rule does not exist");
    if (other_ladder || index != rung_.index) {
      ASSIGN_OR_RETURN(rung_, Enter(index, context_.initial));
    }
    archive.Field("rung_start", rung_.start);
    archive.Field("steepness_scale", steepness_scale_);
    archive.Field("error", error_);
    archive.Field("climbing", climbing_);
    archive.Field("chosen", chosen_);
    Archive part = archive.Part("solver");
    return rung_.solver->Persist(part);
  }

 private:
  struct Rung {
    int64_t index = 0;
    // Above the first rung, the optimum of the one below.
    Vector start;
    SampleSetPtr rule;
    // Holds the rule's factors. Apart from `rule`, which a caller may keep for longer than the model lives.
    SampleSetPtr kept;
    std::unique_ptr<ProximalNewton> solver;
  };

  const ControlSpace& space() const { return context_.model->space(); }

  std::vector<RuleChoice> MakeLadder() const {
    return RuleLadder(*context_.inputs, jumps_, context_.problem->objective().risk(), options_.max_samples);
  }

  absl::StatusOr<Rung> Enter(int64_t index, const Vector& start) const {
    MethodContext context = context_;
    context.initial = start;
    ASSIGN_OR_RETURN(context.rule, ladder_[index].Make(*context.inputs, context.seed));
    return Rung{.index = index,
                .start = start,
                .rule = context.rule,
                .kept = KeptRule(*context.model, context.rule),
                .solver = MakeSmallRuleNewton(context, ladder_[index].kind(), options_.hessian_samples)};
  }

  // Nothing changes unless the solver's step succeeds.
  absl::StatusOr<StepReport> StepOn(Rung& rung, double tolerance) {
    if (chosen_) return rung.solver->Step(tolerance);
    // The caller's tolerance may be too loose to tell two rungs apart.
    ASSIGN_OR_RETURN(StepReport report, rung.solver->Step(0));
    if (&rung != &rung_) rung_ = std::move(rung);
    climbing_ = false;
    steepness_scale_ = std::max(steepness_scale_, rung_.solver->first_steepness());
    if (!report.stalled.empty() || Settled()) Judge();
    report.unfinished = !chosen_;
    if (!chosen_) report.stalled.clear();
    return report;
  }

  // Whether the control is near enough to its rung's optimum. The distance is at most steepness / modulus.
  bool Settled() const {
    const double allowed = 0.1 * options_.accuracy * space().modulus() * space().Norm(control());
    return rung_.solver->steepness() <=
           std::max({allowed, 1e-8 * steepness_scale_, rung_.solver->rounding_steepness()});
  }

  void Judge() {
    const double distance = space().L2Norm(control() - rung_.start);
    // An optimum of 0 is found only to rounding, which is no sampling error.
    const bool moved = distance > 0 && rung_.solver->first_steepness() > rung_.solver->rounding_steepness();
    error_ = moved ? distance / std::max(space().L2Norm(control()), distance) : 0;
    chosen_ = (rung_.index > 0 && error_ <= options_.accuracy) || rung_.index + 1 == ladder_.size();
    climbing_ = !chosen_;
  }

  const MethodContext context_;
  const Options options_;

  bool jumps_;
  std::vector<RuleChoice> ladder_;
  Rung rung_;
  // The largest steepness at which a rung began.
  double steepness_scale_ = 0;
  // The distance from the optimum of the rung below, as a share of the control's norm.
  double error_ = 0;
  // Whether the next step is on the next rung.
  bool climbing_ = false;
  // Whether this rung is the last.
  bool chosen_ = false;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Method>> MakeAuto(const MethodContext& context) {
  OptionReader read(context.problem->method().auto_(), "method.auto");
  const AutoOnGrowingRule::Options options{.accuracy = read.Fraction("accuracy").value_or(1e-3),
                                           .max_samples = read.Count("max_samples", 1, kMaxRuleSize).value_or(131072),
                                           .hessian_samples = read.Count("hessian_samples", 1, kMaxRuleSize)};
  if (context.problem->sampling().rule_case() != v1::Sampling::RULE_NOT_SET && context.rule != nullptr) {
    for (const char* name : {"accuracy", "max_samples"}) read.Unused(name, "when the problem has `sampling`");
  }
  RETURN_IF_ERROR(read.status());
  if (context.rule != nullptr) {
    const RuleKind kind = KindOfRule(context.problem->sampling());
    return std::make_unique<AutoOnGivenRule>(MakeSmallRuleNewton(context, kind, options.hessian_samples));
  }
  auto method = std::make_unique<AutoOnGrowingRule>(context, options);
  RETURN_IF_ERROR(method->Start());
  return method;
}

}  // namespace leeway
