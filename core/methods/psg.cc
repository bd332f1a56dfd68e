// Projected stochastic gradient, for any convex problem, with iterate averaging, importance sampling and mesh
// refinement. Geiersbach and Pflug, "Projected stochastic gradients for convex constrained problems in Hilbert spaces".
#include <algorithm>
#include <cmath>
#include <memory>

#include "absl/strings/str_cat.h"
#include "base/status.h"
#include "core/methods/batches.h"
#include "core/methods/importance.h"
#include "core/methods/mesh_schedule.h"
#include "core/methods/options.h"
#include "core/methods/psg_steps.h"
#include "core/methods/stochastic_method.h"

namespace leeway {
namespace {

// L and M on a mesh with fewer cells can be far from their limits, so they are estimated again after refining it.
constexpr int64_t kCellsForSettledEstimates = 2048;

// A refined model stores a rule's factors if the run draws each point at least this many times.
constexpr int64_t kDrawsWorthStoring = 16;

constexpr int64_t kMaxRefinements = 16;

struct PsgSettings {
  PsgStepOptions steps;
  std::optional<double> average_from;
  Importance importance;
  BatchSchedule batch;
};

class Psg final : public StochasticMethod {
 public:
  Psg(const MethodContext& context, const PsgSettings& settings, const std::optional<MeshSchedule>& schedule)
      : StochasticMethod(context, settings.steps.Remedy()),
        settings_(settings),
        schedule_(schedule),
        sampler_(context) {}

  Vector control() const override { return average_.size() > 0 ? space().Clip(average_) : iterate(); }
  int refinements() const override { return refinements_; }
  Model* refined_model() const override { return refined_.get(); }

 private:
  // What changes with the mesh. It replaces the members once a step on the new mesh has succeeded.
  struct FinerLevel {
    std::unique_ptr<Model> model;
    int64_t refinements = 0;
    Vector u;
    Vector average;
    PsgSteps rule;
  };

  absl::Status Prepare() override {
    ASSIGN_OR_RETURN(Vector probabilities, settings_.importance.Probabilities(context()));
    ASSIGN_OR_RETURN(rule_, settings_.steps.Calibrate(context(), model(), iterate(), probabilities, nullptr));
    sampler_.SetProbabilities(std::move(probabilities));
    if (schedule_) schedule_->Settle(context(), rule_, settings_.steps.nu());
    const double share = settings_.average_from.value_or(rule_.harmonic() ? 1 : 0.5);
    // Rounding must not lift a product that is a whole number, such as 0.07 * 100, to the next.
    first_averaged_ = share < 1 ? std::ceil(share * context().planned_iterations * (1 - 1e-15)) : HUGE_VAL;
    return absl::OkStatus();
  }

  absl::StatusOr<StepReport> Advance(double /*tolerance*/) override {
    const int64_t n = steps() + 1;
    ASSIGN_OR_RETURN(std::optional<FinerLevel> finer, RefineFor(n));
    Model& on = finer ? *finer->model : model();
    const Vector u = finer ? finer->u : iterate();
    const double t = (finer ? finer->rule : rule_).At(n);
    const Batch batch = sampler_.Peek(settings_.batch.At(steps()));
    ASSIGN_OR_RETURN(const BatchEstimate estimate, EstimateAt(on, batch, u));
    StepReport report = ReportOf(on.space(), u, estimate, t, batch.size());
    // The optimum of a coarse mesh is not the answer.
    report.unfinished = schedule_ && schedule_->WillRefine(on);

    RETURN_IF_ERROR(MoveTo(on.space().Prox(u - t * estimate.gradient, t)));
    if (finer) Adopt(*std::move(finer));
    if (n >= first_averaged_) AddToAverage(u, t);
    sampler_.Consume(batch);
    return report;
  }

  // The mean of the u_n, weighted by t_n.
  void AddToAverage(const Vector& u, double t) {
    averaged_steps_ += t;
    if (average_.size() == 0) average_ = u;
    if (t > 0) average_ += t / averaged_steps_ * (u - average_);
  }

  absl::StatusOr<std::optional<FinerLevel>> RefineFor(int64_t n) {
    std::optional<FinerLevel> finer;
    while (schedule_) {
      ASSIGN_OR_RETURN(std::optional<RefinedModel> next, schedule_->RefineFor(n, finer ? *finer->model : model()));
      if (!next) break;
      if (!finer) finer = {.refinements = refinements_, .u = iterate(), .average = average_, .rule = rule_};
      finer->u = next->model->space().Clip(next->transfer(finer->u));
      if (finer->average.size() > 0) finer->average = next->transfer(finer->average);
      finer->model = std::move(next->model);
      ++finer->refinements;
    }
    if (!finer) return finer;
    KeepSmallRule(*finer->model);
    if (model().cell_count() < kCellsForSettledEstimates) {
      ASSIGN_OR_RETURN(finer->rule,
                       settings_.steps.Calibrate(context(), *finer->model, finer->u, sampler_.probabilities(), &rule_));
    }
    return finer;
  }

  void KeepSmallRule(Model& refined) const {
    const SampleSetPtr& rule = context().rule;
    if (rule != nullptr && rule->size() <= context().planned_iterations / kDrawsWorthStoring) refined.Keep(*rule);
  }

  void Adopt(FinerLevel finer) {
    refined_ = std::move(finer.model);
    refinements_ = finer.refinements;
    average_ = std::move(finer.average);
    rule_ = finer.rule;
  }

  absl::Status PersistMembers(Archive& archive) override {
    rule_.Persist(archive.Part("rule"));
    if (schedule_) schedule_->Persist(archive.Part("schedule"));
    archive.Field("first_averaged", first_averaged_);
    archive.Field("average", average_);
    archive.Field("averaged_steps", averaged_steps_);
    archive.Field("refinements", refinements_);
    if (archive.restoring()) RETURN_IF_ERROR(RebuildRefinedModel());
    RETURN_IF_ERROR(CheckRestored(average_.size() == 0 || average_.size() == space().size()));
    return sampler_.Persist(archive);
  }

  absl::Status RebuildRefinedModel() {
    RETURN_IF_ERROR(CheckRestored(refinements_ >= 0 && refinements_ <= (schedule_ ? kMaxRefinements : 0)));
    refined_ = nullptr;
    for (int64_t i = 0; i < refinements_; ++i) {
      ASSIGN_OR_RETURN(RefinedModel next, model().Refine());
      refined_ = std::move(next.model);
    }
    if (refined_ != nullptr) KeepSmallRule(*refined_);
    return absl::OkStatus();
  }

  std::string DescribeSteps() const override {
    std::string words = rule_.Describe();
    if (average_.size() > 0) absl::StrAppend(&words, ", averaged from step ", std::max<int64_t>(first_averaged_, 1));
    if (refinements_ > 0) absl::StrAppend(&words, ", on a mesh refined to ", model().cell_count(), " cells");
    return words;
  }

  const PsgSettings settings_;
  std::optional<MeshSchedule> schedule_;
  Sampler sampler_;
  PsgSteps rule_;
  // Infinite if the last iterate is handed back.
  double first_averaged_ = HUGE_VAL;
  // Empty until then.
  Vector average_;
  double averaged_steps_ = 0;
  int64_t refinements_ = 0;
  std::unique_ptr<Model> refined_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Method>> MakePsg(const MethodContext& context) {
  const v1::PsgOptions& options = context.problem->method().psg();
  OptionReader read(options, "method.psg");
  const v1::Importance importance = read.Has("importance") ? options.importance() : v1::IMPORTANCE_WEIGHT;
  const PsgSettings settings = {.steps = PsgStepOptions::Read(read, context),
                                .average_from = read.Share("average_from"),
                                .importance = Importance::Read(read, context, importance, options.probabilities()),
                                .batch = BatchSchedule::Read(read, BatchSchedule::Fixed(1))};
  const std::optional<MeshSchedule> schedule = MeshSchedule::Read(read, context);
  RETURN_IF_ERROR(read.status());
  RETURN_IF_ERROR(RequireExpectation("psg", *context.problem));
  return std::make_unique<Psg>(context, settings, schedule);
}

}  // namespace leeway
