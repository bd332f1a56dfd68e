// Stochastic gradient with steps that adapt to the directions seen so far, for any convex problem.
#include <algorithm>
#include <cmath>
#include <limits>
#include <memory>

#include "absl/strings/str_format.h"
#include "base/status.h"
#include "core/methods/batches.h"
#include "core/methods/estimates.h"
#include "core/methods/options.h"
#include "core/methods/steps.h"
#include "core/methods/stochastic_method.h"

namespace leeway {
namespace {

// The first step is as long as the diameter. Bounds that lie farther off than this many plain gradient steps say
// nothing about the size of the optimum, and a jump to them would take most of the run to undo.
constexpr double kFarthestBounds = 10;

struct AdasgSettings {
  bool subgradient = false;
  BatchSchedule batch;
  std::optional<double> diameter;
  std::optional<double> lipschitz;
};

class Adasg final : public StochasticMethod {
 public:
  Adasg(const MethodContext& context, const AdasgSettings& settings)
      : StochasticMethod(context, "lower method.adasg.diameter"), settings_(settings), sampler_(context) {
    // Steps that are too long shorten the next ones, so growth corrects itself.
    TolerateObjective(std::numeric_limits<double>::max());
  }

 private:
  absl::Status Prepare() override {
    if (settings_.diameter) {
      diameter_ = *settings_.diameter;
      return absl::OkStatus();
    }
    ASSIGN_OR_RETURN(const double lipschitz, Lipschitz(settings_.lipschitz));
    ASSIGN_OR_RETURN(const double gradient_norm, EstimateGradientNorm(model(), *PilotRule(context()), iterate()));
    const double reach = gradient_norm > 0 ? gradient_norm / lipschitz : 1;
    const double box = space().Norm(space().upper() - space().lower());
    diameter_ = std::isfinite(box) ? std::min(box, kFarthestBounds * reach) : reach;
    return absl::OkStatus();
  }

  absl::StatusOr<StepReport> Advance(double /*tolerance*/) override {
    const Vector& u = iterate();
    const Batch batch = sampler_.Peek(settings_.batch.At(steps()));
    ASSIGN_OR_RETURN(const BatchEstimate estimate, EstimateAt(model(), batch, u));
    const Vector direction =
        settings_.subgradient ? WithL1Subgradient(space(), u, estimate.gradient) : estimate.gradient;

    // t = D / sqrt(sum of |d_j|^2 so far)
    const double path = std::hypot(path_, space().Norm(direction));
    const double t = path > 0 ? diameter_ / path : 0;
    const StepReport report = ReportOf(space(), u, estimate, t, batch.size());
    RETURN_IF_ERROR(MoveTo(space().Prox(u - t * direction, settings_.subgradient ? 0 : t)));
    path_ = path;
    sampler_.Consume(batch);
    return report;
  }

  absl::Status PersistMembers(Archive& archive) override {
    archive.Field("diameter", diameter_);
    archive.Field("path", path_);
    return sampler_.Persist(archive);
  }

  std::string DescribeSteps() const override {
    return settings_.diameter ? "" : absl::StrFormat("diameter = %.3g", diameter_);
  }

  const AdasgSettings settings_;
  Sampler sampler_;
  double diameter_ = 0;
  double path_ = 0;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Method>> MakeAdasg(const MethodContext& context) {
  const v1::AdasgOptions& options = context.problem->method().adasg();
  OptionReader read(options, "method.adasg");
  const AdasgSettings settings = {.subgradient = options.form() == v1::AdasgOptions::FORM_SUBGRADIENT,
                                  .batch = BatchSchedule::Read(read, {}),
                                  .diameter = read.Positive("diameter"),
                                  .lipschitz = read.Positive("lipschitz")};
  if (settings.diameter) read.Unused("lipschitz", "once diameter is set");
  RETURN_IF_ERROR(read.status());
  RETURN_IF_ERROR(RequireExpectation("adasg", *context.problem));
  return std::make_unique<Adasg>(context, settings);
}

}  // namespace leeway
