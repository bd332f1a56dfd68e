// SAGA with importance sampling, on a fixed rule whose gradients fit in memory: one sample a step, and linear
// convergence when l2 > 0. Martin and Nobile, "PDE-constrained optimal control problems with uncertain parameters using
// SAGA".
#include <algorithm>
#include <memory>

#include "absl/strings/str_format.h"
#include "base/status.h"
#include "core/methods/importance.h"
#include "core/methods/options.h"
#include "core/methods/stochastic_method.h"
#include "core/methods/tables.h"
#include "core/random/draws.h"

namespace leeway {
namespace {

struct SagaSettings {
  Importance importance;
  std::optional<double> step;
  std::optional<double> lipschitz;
};

class Saga final : public StochasticMethod {
 public:
  Saga(const MethodContext& context, const SagaSettings& settings)
      : StochasticMethod(context, StepRemedy("method.saga", settings.step.has_value())), settings_(settings) {}

 private:
  const SampleSet& rule() const { return *context().rule; }

  absl::Status Prepare() override {
    ASSIGN_OR_RETURN(probabilities_, settings_.importance.Probabilities(context()));
    ASSIGN_OR_RETURN(step_, ChooseStep());
    table_.setZero(space().size(), rule().size());
    mean_.setZero(space().size());
    objectives_.setConstant(rule().size(), kNotYetDrawn);
    StartDraws();
    return absl::OkStatus();
  }

  absl::StatusOr<double> ChooseStep() const {
    if (settings_.step) return *settings_.step;
    if (settings_.lipschitz) return 0.5 / *settings_.lipschitz;
    ASSIGN_OR_RETURN(const double lipschitz, EstimateWeightedLipschitz(context(), model(), iterate(), probabilities_));
    return 0.5 / lipschitz;
  }

  void StartDraws() {
    draws_ = DrawsFrom(context().rule, std::span<const double>(probabilities_.data(), probabilities_.size()),
                       {.seed = context().seed, .stream = Stream::kMethod});
  }

  absl::StatusOr<StepReport> Advance(double /*tolerance*/) override {
    const Vector& u = iterate();
    const int64_t i = draws_->origin(steps())->index;
    ASSIGN_OR_RETURN(const BatchEstimate sample,
                     EstimateAt(model(), {.set = draws_.get(), .begin = steps(), .end = steps() + 1}, u));

    // u <- prox(u - tau (weight_i / p_i (grad f_i(u) - T_i) + mean of T))
    const Vector direction = ImportanceFactor(rule(), probabilities_, i) * (sample.gradient - table_.col(i)) + mean_;
    const double stationarity = space().Stationarity(u, direction);
    RETURN_IF_ERROR(MoveTo(space().Prox(u - step_ * direction, step_)));
    Record(i, sample);
    return StepReport{.objective = drawn_weight_ > 0 ? objective_sum_ / drawn_weight_ : sample.objective,
                      .stationarity = stationarity,
                      .step = step_,
                      .batch_size = 1};
  }

  void Record(int64_t i, const BatchEstimate& sample) {
    const double weight = rule().weight(i);
    if (objectives_[i] == kNotYetDrawn) drawn_weight_ += weight;
    objective_sum_ += weight * (sample.objective - std::max(objectives_[i], 0.0));
    objectives_[i] = sample.objective;
    mean_ += weight * (sample.gradient - table_.col(i));
    table_.col(i) = sample.gradient;
    if ((steps() + 1) % rule().size() == 0) SumAfresh();
  }

  // The running sums keep the rounding errors of the first, large entries, which would bias the limit.
  void SumAfresh() {
    mean_.setZero();
    objective_sum_ = 0;
    for (int64_t i = 0; i < rule().size(); ++i) {
      mean_ += rule().weight(i) * table_.col(i);
      objective_sum_ += rule().weight(i) * std::max(objectives_[i], 0.0);
    }
  }

  absl::Status PersistMembers(Archive& archive) override {
    if (steps() == 0) return absl::OkStatus();
    archive.Field("step", step_);
    archive.Field("probabilities", probabilities_);
    archive.Field("table", table_);
    archive.Field("mean", mean_);
    archive.Field("objectives", objectives_);
    archive.Field("objective_sum", objective_sum_);
    archive.Field("drawn_weight", drawn_weight_);
    RETURN_IF_ERROR(CheckRestored(table_.rows() == space().size() && table_.cols() == rule().size() &&
                                  mean_.size() == space().size() && objectives_.size() == rule().size() &&
                                  (probabilities_.size() == 0 || probabilities_.size() == rule().size())));
    if (archive.restoring()) StartDraws();
    return absl::OkStatus();
  }

  std::string DescribeSteps() const override { return settings_.step ? "" : absl::StrFormat("step = %.3g", step_); }

  // No objective is negative.
  static constexpr double kNotYetDrawn = -1;

  const SagaSettings settings_;
  Vector probabilities_;
  SampleSetPtr draws_;
  double step_ = 0;
  // Each point's gradient when it was last drawn, and their weighted sum.
  Eigen::MatrixXd table_;
  Vector mean_;
  // The same for the objective, whose mean over the points drawn so far is far steadier than one sample's.
  Vector objectives_;
  double objective_sum_ = 0;
  double drawn_weight_ = 0;
};

absl::Status CheckSagaTable(const MethodContext& context) {
  const double bytes = SagaTableBytes(context.rule->size(), context.model->space().size());
  if (bytes <= kTableBudgetBytes) return absl::OkStatus();
  return Refusal("saga",
                 absl::StrFormat("keeps a gradient for each of the %d samples, which takes %.4g MiB where the memory "
                                 "budget is %.4g MiB",
                                 context.rule->size(), bytes / 0x1p20, kTableBudgetBytes / 0x1p20),
                 "use svrg, which keeps none, or a smaller rule");
}

}  // namespace

absl::StatusOr<std::unique_ptr<Method>> MakeSaga(const MethodContext& context) {
  RETURN_IF_ERROR(RequireExpectation("saga", *context.problem));
  if (context.rule == nullptr) return NeedsRule("saga", "psg or adaptive_sampling");
  RETURN_IF_ERROR(CheckSagaTable(context));
  const v1::SagaOptions& options = context.problem->method().saga();
  OptionReader read(options, "method.saga");
  const v1::Importance importance = read.Has("importance") ? options.importance() : v1::IMPORTANCE_UNIFORM;
  const SagaSettings settings = {.importance = Importance::Read(read, context, importance, options.probabilities()),
                                 .step = read.Positive("step"),
                                 .lipschitz = read.Positive("lipschitz")};
  if (settings.step) read.Unused("lipschitz", "once step is set");
  RETURN_IF_ERROR(read.status());
  return std::make_unique<Saga>(context, settings);
}

}  // namespace leeway
