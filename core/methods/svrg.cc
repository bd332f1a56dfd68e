// Stochastic variance-reduced gradient with Barzilai-Borwein steps, on a fixed rule: linear convergence when l2 > 0,
// with no table. Feineis, "Efficient stochastic descent methods for PDE-constrained optimization with uncertain
// coefficients".
#include <algorithm>
#include <cmath>
#include <memory>

#include "absl/strings/str_format.h"
#include "base/status.h"
#include "core/methods/batches.h"
#include "core/methods/importance.h"
#include "core/methods/options.h"
#include "core/methods/steps.h"
#include "core/methods/stochastic_method.h"
#include "core/random/draws.h"

namespace leeway {
namespace {

// By default an epoch is long enough for a stable inner step to add up to 1 / l2, within these limits. A larger rule
// raises the upper one, so that the inner steps may cost about as much as the full gradient.
constexpr int64_t kFewestInnerSteps = 25;
constexpr int64_t kMostInnerSteps = 250;

// The gradients at the anchor do not depend on the inner iterates, so this many are made at once, which fills the
// lanes.
constexpr int64_t kAnchorGradientsAtOnce = 8;

struct SvrgSettings {
  std::optional<int64_t> inner_steps;
  std::optional<double> step;
  bool barzilai_borwein = true;
  std::optional<double> lipschitz;
};

// The iterate of the base class is the anchor of the next epoch.
class Svrg final : public StochasticMethod {
 public:
  Svrg(const MethodContext& context, const SvrgSettings& settings)
      : StochasticMethod(context, StepRemedy("method.svrg", settings.step.has_value())), settings_(settings) {}

 private:
  const SampleSet& rule() const { return *context().rule; }

  absl::Status Prepare() override {
    double lipschitz = settings_.lipschitz.value_or(1);
    if (!settings_.lipschitz && (!settings_.step || !settings_.inner_steps || settings_.barzilai_borwein)) {
      ASSIGN_OR_RETURN(lipschitz, EstimateWeightedLipschitz(context(), model(), iterate(), Vector()));
    }
    const double stable_step = 0.5 / lipschitz;
    const double wanted = std::ceil(1 / (stable_step * space().modulus()));
    const int64_t most = std::clamp(rule().size(), kMostInnerSteps, kMaxBatch);
    // An infinite step without l2 wants NaN steps, which fmin passes over.
    inner_steps_ = settings_.inner_steps.value_or(std::fmax(std::fmin(wanted, most), kFewestInnerSteps));
    longest_step_ = inner_steps_ * stable_step;
    step_ = settings_.step.value_or(longest_step_);
    return absl::OkStatus();
  }

  absl::StatusOr<StepReport> Advance(double tolerance) override {
    Vector anchor = iterate();
    ASSIGN_OR_RETURN(BatchEstimate full, EstimateAt(model(), Batch::All(rule()), anchor));
    double step = step_;
    if (const std::optional<double> quotient = secant_.StepAt(space(), anchor, full.gradient)) {
      step = std::min(*quotient, longest_step_);
    }
    StepReport report = ReportOf(space(), anchor, full, step, rule().size());
    report.exact = *report.stationarity <= tolerance;
    if (report.exact) return report;

    ASSIGN_OR_RETURN(Vector next, InnerSteps(anchor, full.gradient, step / inner_steps_));
    RETURN_IF_ERROR(MoveTo(std::move(next)));
    step_ = step;
    if (settings_.barzilai_borwein) secant_.Remember(std::move(anchor), std::move(full.gradient));
    return report;
  }

  // w <- prox(w - t (grad f(anchor) + grad f_i(w) - grad f_i(anchor))), from w = anchor.
  absl::StatusOr<Vector> InnerSteps(const Vector& anchor, const Vector& full_gradient, double t) {
    if (draws_ == nullptr) draws_ = DrawsFrom(context().rule, {}, {.seed = context().seed, .stream = Stream::kMethod});
    const Vector full_tracking = full_gradient - space().L2Gradient(anchor);
    const int64_t first = steps() * inner_steps_;
    const int64_t end = first + inner_steps_;
    Vector w = anchor;
    for (int64_t begin = first; begin < end; begin += kAnchorGradientsAtOnce) {
      const Batch chunk = {.set = draws_.get(), .begin = begin, .end = std::min(begin + kAnchorGradientsAtOnce, end)};
      ASSIGN_OR_RETURN(const SampleTerms at_anchor, model().EvaluateEach(chunk, anchor, Want::kValueAndGradient));
      for (int64_t k = chunk.begin; k < chunk.end; ++k) {
        ASSIGN_OR_RETURN(const BatchEstimate at_w,
                         EstimateAt(model(), {.set = chunk.set, .begin = k, .end = k + 1}, w));
        w = space().Prox(w - t * (at_w.gradient - at_anchor.gradients.col(k - begin) + full_tracking), t);
      }
    }
    return w;
  }

  absl::Status PersistMembers(Archive& archive) override {
    archive.Field("inner_steps", inner_steps_);
    archive.Field("step", step_);
    archive.Field("longest_step", longest_step_);
    RETURN_IF_ERROR(CheckRestored(inner_steps_ >= 1 && inner_steps_ <= kMaxBatch));
    return secant_.Persist(archive.Part("secant"), space());
  }

  std::string DescribeSteps() const override {
    return settings_.inner_steps ? "" : absl::StrFormat("%d inner steps in each epoch", inner_steps_);
  }

  const SvrgSettings settings_;
  SampleSetPtr draws_;
  int64_t inner_steps_ = 1;
  // a, the sum of an epoch's inner steps. The quotient is cut off where they would not be stable.
  double step_ = 0;
  double longest_step_ = 0;
  BarzilaiBorwein secant_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Method>> MakeSvrg(const MethodContext& context) {
  const v1::SvrgOptions& options = context.problem->method().svrg();
  OptionReader read(options, "method.svrg");
  const SvrgSettings settings = {.inner_steps = read.Count("inner_steps", 1, kMaxBatch),
                                 .step = read.Positive("step"),
                                 .barzilai_borwein = !options.has_barzilai_borwein() || options.barzilai_borwein(),
                                 .lipschitz = read.Positive("lipschitz")};
  if (settings.step && settings.inner_steps && !settings.barzilai_borwein) {
    read.Unused("lipschitz", "once step and inner_steps are fixed");
  }
  RETURN_IF_ERROR(read.status());
  RETURN_IF_ERROR(RequireExpectation("svrg", *context.problem));
  if (context.rule == nullptr) return NeedsRule("svrg", "adaptive_sampling or psg");
  return std::make_unique<Svrg>(context, settings);
}

}  // namespace leeway
