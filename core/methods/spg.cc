// The stochastic proximal gradient method, and the stochastic subgradient method, which differs from it only in how l1
// enters. Both suit any convex problem, but only the first gives exact zeros.
#include <cmath>
#include <memory>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "base/status.h"
#include "core/methods/batches.h"
#include "core/methods/options.h"
#include "core/methods/steps.h"
#include "core/methods/stochastic_method.h"

namespace leeway {
namespace {

struct SpgSettings {
  bool subgradient = false;
  BatchSchedule batch;
  std::optional<double> step;
  std::optional<double> lipschitz;
};

class StochasticGradient final : public StochasticMethod {
 public:
  StochasticGradient(const MethodContext& context, const std::string& key, const SpgSettings& settings)
      : StochasticMethod(context, StepRemedy(key, settings.step.has_value())), settings_(settings), sampler_(context) {}

 private:
  absl::Status Prepare() override {
    if (settings_.step) return absl::OkStatus();
    ASSIGN_OR_RETURN(lipschitz_, Lipschitz(settings_.lipschitz));
    return absl::OkStatus();
  }

  double StepLength(int64_t k) const {
    if (settings_.step) return *settings_.step;
    if (settings_.subgradient && space().modulus() == 0) return 1 / (lipschitz_ * std::sqrt(k + 1));
    return 1 / (lipschitz_ + space().modulus() * (k + 1));
  }

  absl::StatusOr<StepReport> Advance(double /*tolerance*/) override {
    const Vector& u = iterate();
    const double t = StepLength(steps());
    const Batch batch = sampler_.Peek(settings_.batch.At(steps()));
    ASSIGN_OR_RETURN(const BatchEstimate estimate, EstimateAt(model(), batch, u));
    const StepReport report = ReportOf(space(), u, estimate, t, batch.size());
    if (settings_.subgradient) {
      RETURN_IF_ERROR(MoveTo(space().Clip(u - t * WithL1Subgradient(space(), u, estimate.gradient))));
      // Even a stable step hops about 0 by t l1, however small the optimum is.
      if (!settings_.step) TolerateObjective(space().L1Term(t * space().thresholds()));
    } else {
      RETURN_IF_ERROR(MoveTo(space().Prox(u - t * estimate.gradient, t)));
    }
    sampler_.Consume(batch);
    return report;
  }

  absl::Status PersistMembers(Archive& archive) override {
    archive.Field("lipschitz", lipschitz_);
    return sampler_.Persist(archive);
  }

  std::string DescribeSteps() const override {
    return settings_.step || settings_.lipschitz ? "" : absl::StrFormat("L = %.3g", lipschitz_);
  }

  const SpgSettings settings_;
  Sampler sampler_;
  double lipschitz_ = 0;
};

absl::StatusOr<std::unique_ptr<Method>> MakeStochasticGradient(const MethodContext& context, absl::string_view name,
                                                               const v1::StochasticGradientOptions& options,
                                                               bool subgradient) {
  const std::string key = absl::StrCat("method.", name);
  OptionReader read(options, key);
  const SpgSettings settings = {.subgradient = subgradient,
                                .batch = BatchSchedule::Read(read, {}),
                                .step = read.Positive("step"),
                                .lipschitz = read.Positive("lipschitz")};
  if (settings.step) read.Unused("lipschitz", "once step is set");
  RETURN_IF_ERROR(read.status());
  RETURN_IF_ERROR(RequireExpectation(name, *context.problem));
  return std::make_unique<StochasticGradient>(context, key, settings);
}

}  // namespace

absl::StatusOr<std::unique_ptr<Method>> MakeSpg(const MethodContext& context) {
  return MakeStochasticGradient(context, "spg", context.problem->method().spg(), /*subgradient=*/false);
}

absl::StatusOr<std::unique_ptr<Method>> MakeSsg(const MethodContext& context) {
  return MakeStochasticGradient(context, "ssg", context.problem->method().ssg(), /*subgradient=*/true);
}

}  // namespace leeway
