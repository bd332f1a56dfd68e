// Proximal gradient with a batch that grows when the inner product and orthogonality tests call for it, for any convex
// problem. Bollapragada, Byrd and Nocedal, "Adaptive sampling strategies for stochastic optimization"; the modified
// form is from Feineis, "Efficient stochastic descent methods for PDE-constrained optimization with uncertain
// coefficients".
#include <algorithm>
#include <cmath>
#include <memory>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "base/status.h"
#include "core/methods/batches.h"
#include "core/methods/importance.h"
#include "core/methods/options.h"
#include "core/methods/steps.h"
#include "core/methods/stochastic_method.h"
#include "core/methods/tables.h"
#include "core/random/draws.h"

namespace leeway {
namespace {

constexpr int64_t kDefaultMaxFreshBatch = 4096;
constexpr int64_t kMaxWindow = 10'000;

// The tests need each sample's own gradient. They look at as many as make up this number of values, and at least 2.
constexpr int64_t kMaxTestedValues = int64_t{1} << 22;

// Without l2, nothing else bounds a quotient whose denominator is mostly noise.
constexpr double kLongestQuotientOverStep = 1e6;

struct AdaptiveSettings {
  std::optional<double> step;
  std::optional<double> lipschitz;
  int64_t initial_batch = 2;
  int64_t max_batch = 0;
  double rho = 0;
  double nu = 0;
  int64_t window = 0;
  double gamma = 0;
  // The modified form's batch size from which steps are Barzilai and Borwein's.
  std::optional<double> switch_batch;
};

class AdaptiveSampling final : public StochasticMethod {
 public:
  AdaptiveSampling(const MethodContext& context, const AdaptiveSettings& settings)
      : StochasticMethod(context, StepRemedy("method.adaptive_sampling", settings.step.has_value())),
        settings_(settings),
        sampler_(context),
        batch_size_(settings.initial_batch) {}

 private:
  // A batch, and the set that it points into if that is not the sampler's.
  struct Draw {
    SampleSetPtr subset;
    Batch batch;
  };

  absl::Status Prepare() override {
    without_replacement_ = context().rule != nullptr && EquallyWeighted(*context().rule);
    if (settings_.step) {
      step_ = *settings_.step;
      return absl::OkStatus();
    }
    ASSIGN_OR_RETURN(const double lipschitz, Lipschitz(settings_.lipschitz));
    step_ = 1 / lipschitz;
    return absl::OkStatus();
  }

  bool BatchIsWholeRule() const { return context().rule != nullptr && batch_size_ >= context().rule->size(); }

  Draw NextDraw() {
    if (!without_replacement_ || BatchIsWholeRule()) return {.subset = nullptr, .batch = sampler_.Peek(batch_size_)};
    const StreamKey key = {.seed = context().seed, .stream = Stream::kChoice};
    const SampleSetPtr subset =
        Subset(context().rule, ChooseWithoutReplacement(context().rule->size(), batch_size_, key, steps()), {});
    return {.subset = subset, .batch = Batch::All(*subset)};
  }

  double StepLength(const Vector& gradient) const {
    if (!settings_.switch_batch || batch_size_ < *settings_.switch_batch) return step_;
    const std::optional<double> quotient = secant_.StepAt(space(), iterate(), gradient);
    return quotient ? std::min({*quotient, 1 / space().modulus(), kLongestQuotientOverStep * step_}) : step_;
  }

  absl::StatusOr<StepReport> Advance(double tolerance) override {
    Vector u = iterate();
    const Draw draw = NextDraw();
    Eigen::MatrixXd deviations;
    ASSIGN_OR_RETURN(BatchEstimate estimate, batch_size_ < settings_.max_batch
                                                 ? EstimateWithDeviations(draw.batch, deviations)
                                                 : EstimateAt(model(), draw.batch, u));
    const double a = StepLength(estimate.gradient);
    StepReport report = ReportOf(space(), u, estimate, a, draw.batch.size());
    report.exact = BatchIsWholeRule() && *report.stationarity <= tolerance;
    if (report.exact) return report;

    const Vector trial = u - a * estimate.gradient;
    RETURN_IF_ERROR(MoveTo(space().Prox(trial, a)));
    sampler_.Consume(draw.batch);
    if (!BatchIsWholeRule()) {
      const Vector residual = space().Residual(u, estimate.gradient, a) / a;
      const std::optional<Vector> short_mean = ShortMeanResidual(residual);
      if (batch_size_ < settings_.max_batch) {
        deviations = ComponentsThatMove(trial, a).asDiagonal() * deviations;
        GrowBatch(deviations, residual, short_mean);
      } else if (short_mean && !UserSetALimit()) {
        report.stalled = absl::StrCat("Sampling noise outweighs the steps at the largest batch, of ", batch_size_,
                                      "; raise method.adaptive_sampling.max_batch to go further.");
      }
    }
    if (settings_.switch_batch) secant_.Remember(std::move(u), std::move(estimate.gradient));
    return report;
  }

  bool UserSetALimit() const {
    const v1::Stop& stop = context().problem->stop();
    return stop.has_iterations() || stop.has_seconds() || stop.has_sample_gradients();
  }

  // The estimate at the iterate, and in `deviations` the first samples' gradients less the batch's mean.
  absl::StatusOr<BatchEstimate> EstimateWithDeviations(const Batch& batch, Eigen::MatrixXd& deviations) {
    const int64_t tested = std::clamp<int64_t>(kMaxTestedValues / space().size(), 2, batch.size());
    const Batch head = {.set = batch.set, .begin = batch.begin, .end = batch.begin + tested};
    const Batch tail = {.set = batch.set, .begin = head.end, .end = batch.end};
    ASSIGN_OR_RETURN(SampleTerms terms, model().EvaluateEach(head, iterate(), Want::kValueAndGradient));
    Tracking mean = {.value = terms.values.sum() / batch.size(),
                     .gradient = terms.gradients.rowwise().sum() / batch.size()};
    if (tail.size() > 0) {
      ASSIGN_OR_RETURN(const Tracking rest, model().Evaluate(tail, iterate(), Want::kValueAndGradient));
      const double share = static_cast<double>(tail.size()) / batch.size();
      mean.value += share * rest.value;
      mean.gradient += share * rest.gradient;
    }
    deviations = std::move(terms.gradients);
    deviations.colwise() -= mean.gradient;
    return Complete(model(), batch, iterate(), std::move(mean));
  }

  // 0 where the prox of `trial` is flat, at a bound or thresholded to 0, since noise has no effect there. Elsewhere 1.
  Vector ComponentsThatMove(const Vector& trial, double a) const {
    const Eigen::ArrayXd shrunk = space().Shrink(trial, a);
    const auto thresholded = trial.array().abs() < a * space().thresholds().array();
    return (!(thresholded || shrunk < space().lower().array() || shrunk > space().upper().array())).cast<double>();
  }

  // Remembers the residual. Gives the mean of the last `window` at this batch size if they mostly cancel.
  std::optional<Vector> ShortMeanResidual(const Vector& residual) {
    if (residuals_.size() == 0) residuals_.setZero(residual.size(), settings_.window);
    residuals_.col(steps_at_this_size_++ % settings_.window) = residual;
    if (steps_at_this_size_ < settings_.window) return std::nullopt;
    Vector mean = residuals_.rowwise().mean();
    if (!(space().Norm(mean) < settings_.gamma * space().Norm(residual))) return std::nullopt;
    return mean;
  }

  void GrowBatch(const Eigen::MatrixXd& deviations, const Vector& residual, const std::optional<Vector>& short_mean) {
    double wanted = BatchThatPasses(deviations, residual);
    if (short_mean) wanted = std::max(wanted, BatchThatPasses(deviations, *short_mean));
    if (!(wanted > batch_size_)) return;
    batch_size_ = std::min<double>(std::ceil(wanted), settings_.max_batch);
    steps_at_this_size_ = 0;
  }

  // The batch size at which the noise along `direction` is within rho times its length, and across it within nu times.
  double BatchThatPasses(const Eigen::MatrixXd& deviations, const Vector& direction) const {
    const double length = space().Norm(direction);
    if (!(length > 0)) return 0;
    const Vector unit = space().Metric(direction / length);
    double along = 0;
    double total = 0;
    for (const auto& column : deviations.colwise()) {
      const Vector relative = column / length;
      along += std::pow(unit.dot(relative), 2);
      total += space().Dot(relative, relative);
    }
    const double inner_product = along / std::pow(settings_.rho, 2);
    const double orthogonality = (total - along) / std::pow(settings_.nu, 2);
    return std::max(inner_product, orthogonality) / (deviations.cols() - 1);
  }

  absl::Status PersistMembers(Archive& archive) override {
    archive.Field("step", step_);
    archive.Field("without_replacement", without_replacement_);
    archive.Field("batch_size", batch_size_);
    archive.Field("steps_at_this_size", steps_at_this_size_);
    archive.Field("residuals", residuals_);
    RETURN_IF_ERROR(CheckRestored(
        batch_size_ >= settings_.initial_batch && batch_size_ <= settings_.max_batch && steps_at_this_size_ >= 0 &&
        (context().rule != nullptr || !without_replacement_) &&
        (residuals_.size() == 0 || (residuals_.rows() == space().size() && residuals_.cols() == settings_.window))));
    RETURN_IF_ERROR(secant_.Persist(archive.Part("secant"), space()));
    return sampler_.Persist(archive);
  }

  std::string DescribeSteps() const override {
    return absl::StrFormat("step = %.3g, and a batch that grew to %d", step_, batch_size_);
  }

  const AdaptiveSettings settings_;
  Sampler sampler_;
  double step_ = 0;
  // Points of unequal weight are drawn by weight, with replacement, until the whole rule takes over.
  bool without_replacement_ = false;
  int64_t batch_size_;
  int64_t steps_at_this_size_ = 0;
  // The last `window` values of (u - next u) / a, in a ring.
  Eigen::MatrixXd residuals_;
  BarzilaiBorwein secant_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Method>> MakeAdaptiveSampling(const MethodContext& context) {
  const v1::AdaptiveSamplingOptions& options = context.problem->method().adaptive_sampling();
  OptionReader read(options, "method.adaptive_sampling");
  const int64_t initial_batch = read.Count("initial_batch", 2, kMaxBatch).value_or(2);
  const int64_t available = context.rule != nullptr ? context.rule->size() : kMaxBatch;
  const int64_t usual_max = context.rule != nullptr ? available : std::max(kDefaultMaxFreshBatch, initial_batch);
  const int64_t longest_window =
      std::clamp<int64_t>(kTableBudgetBytes / WindowBytes(1, context.model->space().size()), 10, kMaxWindow);
  AdaptiveSettings settings = {
      .step = read.Positive("step"),
      .lipschitz = read.Positive("lipschitz"),
      .initial_batch = std::min(initial_batch, available),
      .max_batch = std::min(read.Count("max_batch", initial_batch, kMaxBatch).value_or(usual_max), available),
      .rho = read.Positive("rho").value_or(0.9),
      .nu = read.Positive("nu").value_or(5.84),
      .window = read.Count("window", 1, longest_window).value_or(10),
      .gamma = read.Share("gamma").value_or(0.38)};
  if (settings.step) read.Unused("lipschitz", "once step is set");
  if (!options.modified()) {
    read.Unused("switch_share", "unless modified is true");
  } else if (context.rule == nullptr) {
    read.Fail("modified", "switches at a share of the rule, and this problem has no sampling; add one, or remove this");
  } else {
    settings.switch_batch = read.Share("switch_share").value_or(0.7) * available;
    if (settings.max_batch < *settings.switch_batch) {
      read.Fail("max_batch", absl::StrCat("is ", settings.max_batch,
                                          ", so the modified form would never switch; raise "
                                          "it, or lower switch_share"));
    }
  }
  RETURN_IF_ERROR(read.status());
  RETURN_IF_ERROR(RequireExpectation("adaptive_sampling", *context.problem));
  return std::make_unique<AdaptiveSampling>(context, settings);
}

}  // namespace leeway
