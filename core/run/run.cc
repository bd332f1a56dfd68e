#include "core/run/run.h"

#include <cmath>
#include <utility>

#include "base/status.h"
#include "base/stopwatch.h"
#include "core/model/scoped_solve_tolerance.h"
#include "core/run/basis_schedule.h"
#include "core/run/instance.h"
#include "core/run/monitor.h"
#include "core/run/solution.h"
#include "core/run/solve_tolerance.h"
#include "core/run/stop_rule.h"
#include "core/run/tracking.h"
#include "core/run/verification.h"

namespace leeway {
namespace {

std::optional<double> IfFinite(std::optional<double> value) {
  return value && std::isfinite(*value) ? value : std::nullopt;
}

class MethodRun final : public Run {
 public:
  MethodRun(std::shared_ptr<const v1::Problem> problem, Instance instance, const MethodEntry& entry)
      : problem_(std::move(problem)), instance_(std::move(instance)), entry_(entry) {}

  absl::Status Start(const std::string& checkpoint) {
    if (instance_.rule) instance_.model->Keep(*instance_.rule);
    if (instance_.reduced) {
      if (instance_.rule) instance_.reduced->Keep(*instance_.rule);
      basis_.emplace(instance_);
    }
    RETURN_IF_ERROR(StartMethod());
    ASSIGN_OR_RETURN(monitor_, Monitor::Create(instance_));
    if (!checkpoint.empty()) RETURN_IF_ERROR(Restore(checkpoint));
    control_ = method_->control();
    if (control_.size() != model().space().size()) return absl::DataLossError("the checkpoint is of another problem");
    return absl::OkStatus();
  }

  bool ended() const override { return !step_open_ && ending(tally_).has_value(); }

  absl::StatusOr<v1::Metrics> Step() override {
    const Stopwatch watch;
    if (basis_) RETURN_IF_ERROR(basis_->BeforeStep(control_));
    if (!step_open_) RETURN_IF_ERROR(StepMethod());
    if (!basis_reviewed_) RETURN_IF_ERROR(ConfirmStationarity());
    if (!basis_reviewed_ && basis_) RETURN_IF_ERROR(ReviewBasis());
    tally_.seconds += watch.seconds();
    v1::Metrics metrics = MakeMetrics();
    RETURN_IF_ERROR(monitor_->Measure(model(), control_, metrics));
    step_open_ = basis_reviewed_ = false;
    ++tally_.iterations;
    return metrics;
  }

  absl::StatusOr<Outcome> Finish(bool with_solution) override {
    if (basis_) {
      ASSIGN_OR_RETURN(const bool changed, basis_->AtEnd(control_));
      if (changed) ForgetOldBasis();
    }
    Outcome outcome{.summary = progress()};
    Tally tally = tally_;
    RETURN_IF_ERROR(Assess(outcome.summary));
    if (rule() && !report_.unfinished) tally.true_stationarity = outcome.summary.stationarity();
    outcome.ending = ending(tally).value_or(Ending{.reason = "Stopped before any limit."});
    if (basis_ && outcome.ending.converged && !basis_->Shortfall().empty()) {
      outcome.ending = {.reason = "The reduced problem is solved, but " + basis_->Shortfall() + "."};
    }
    if (with_solution) {
      ASSIGN_OR_RETURN(outcome.solution, Solution());
    }
    if (problem_->verify()) {
      const Found found{.model = model(), .refinements = method_->refinements(), .rule = rule(), .control = control_};
      RETURN_IF_ERROR(Verify(instance_, found, outcome.summary));
    }
    return outcome;
  }

  v1::Summary progress() const override {
    v1::Summary summary;
    summary.set_method(entry_.name);
    summary.set_iterations(tally_.iterations);
    summary.set_seconds(tally_.seconds);
    summary.set_sample_gradients(tally_.sample_gradients);
    CopyEstimates(summary);
    DescribeControl(model().space(), control_, summary);
    summary.set_choices(method_->choices());
    if (rule()) summary.set_samples(rule()->size());
    summary.mutable_warnings()->Assign(instance_.warnings.begin(), instance_.warnings.end());
    if (const auto limit = IterationLimit(problem_->stop(), entry_)) summary.set_iteration_limit(*limit);
    if (tolerance()) summary.set_tolerance(*tolerance());
    if (problem_->stop().has_seconds()) summary.set_seconds_limit(problem_->stop().seconds());
    if (basis_) {
      *summary.mutable_reduced_basis() = basis_->report();
      if (const std::string shortfall = basis_->Shortfall(); !shortfall.empty()) summary.add_warnings(shortfall);
    }
    return summary;
  }

  Iterate iterate() const override {
    return {.control = {control_.begin(), control_.end()}, .refinements = method_->refinements()};
  }

  absl::StatusOr<std::string> Save() override {
    state::v1::SavedState saved;
    Archive archive = Archive::Saving(saved);
    RETURN_IF_ERROR(Persist(archive));
    std::string checkpoint;
    if (!saved.SerializeToString(&checkpoint)) return absl::ResourceExhaustedError("the checkpoint is over 2 GiB");
    return checkpoint;
  }

 private:
  PdeModel& model() const {
    return method_->refined_model() != nullptr ? AsPdeModel(*method_->refined_model()) : *instance_.model;
  }
  PassModel& working_model() const { return basis_ ? instance_.working_model() : model(); }
  SampleSetPtr rule() const { return instance_.rule ? instance_.rule : method_->chosen_rule(); }
  std::optional<double> tolerance() const {
    return problem_->stop().has_tolerance() ? problem_->stop().tolerance() : default_tolerance_;
  }
  std::optional<Ending> ending(const Tally& tally) const {
    return FindEnding(problem_->stop(), entry_, tolerance(), tally);
  }

  absl::Status StartMethod() {
    MethodContext context = instance_.ContextFor(entry_);
    if (restart_control_.size() > 0) context.initial = restart_control_;
    ASSIGN_OR_RETURN(method_, entry_.make(context));
    return absl::OkStatus();
  }

  absl::Status StepMethod() {
    if (std::exchange(restart_due_, false)) {
      restart_control_ = control_;
      RETURN_IF_ERROR(StartMethod());
    }
    if (!tolerance()) {
      ASSIGN_OR_RETURN(const double scale, StationarityScale(instance_));
      default_tolerance_ = kDefaultRelativeTolerance * scale;
    }
    ASSIGN_OR_RETURN(const double loose, solve_tolerance_.ForStep(instance_, *tolerance(), report_, rule().get()));
    const ScopedSolveTolerance scope(*instance_.model, loose);
    const int64_t before = instance_.working_model().sample_gradients();
    ASSIGN_OR_RETURN(StepReport report, method_->Step(*tolerance()));
    Vector control = method_->control();
    if (!std::isfinite(control.squaredNorm())) {
      return absl::OutOfRangeError("the control has overflowed; lower the method's step, or change the units");
    }
    control_ = std::move(control);
    report_ = std::move(report);
    step_open_ = true;
    tally_.sample_gradients += instance_.working_model().sample_gradients() - before;
    tally_.stalled = report_.stalled;
    tally_.true_stationarity = report_.exact && !report_.unfinished ? IfFinite(report_.stationarity) : std::nullopt;
    return absl::OkStatus();
  }

  // An estimate from a few samples can be small by chance, so a pass over the rule has the last word. The passes are
  // spaced so that they stay a small part of the run.
  absl::Status ConfirmStationarity() {
    const bool promising = report_.stationarity && *report_.stationarity <= *tolerance() && !report_.unfinished;
    if (!promising || report_.exact || !rule() || tally_.sample_gradients < next_confirmation_) return absl::OkStatus();
    ASSIGN_OR_RETURN(const ObjectiveValue value, EvaluateOn(*rule(), Want::kValueAndGradient));
    report_.objective = value.objective;
    report_.stationarity = tally_.true_stationarity = model().space().Stationarity(control_, value.gradient);
    report_.exact = true;
    next_confirmation_ = tally_.sample_gradients + std::max(rule()->size(), tally_.sample_gradients / 16);
    return absl::OkStatus();
  }

  absl::Status ReviewBasis() {
    const bool converged = tally_.true_stationarity && *tally_.true_stationarity <= *tolerance();
    ASSIGN_OR_RETURN(const bool changed, basis_->AfterStep(control_, converged || !tally_.stalled.empty()));
    basis_reviewed_ = true;
    if (!changed) return absl::OkStatus();
    ForgetOldBasis();
    tally_.stalled.clear();
    return absl::OkStatus();
  }

  // What the method has found holds only for the model that it found it on.
  void ForgetOldBasis() {
    restart_due_ = basis_->restarts_method();
    report_.exact = false;
    tally_.true_stationarity.reset();
  }

  absl::StatusOr<ObjectiveValue> EvaluateOn(const SampleSet& samples, Want want) const {
    return EvaluateObjective(working_model(), instance_.risk(), Batch::All(samples), control_, want);
  }

  absl::StatusOr<v1::Solution> Solution() const {
    v1::Solution solution = MakeSolution(model(), control_);
    const SampleSetPtr samples = rule() ? rule() : instance_.AssessmentSamples();
    ASSIGN_OR_RETURN(const StateStatistics states, working_model().GatherStates(Batch::All(*samples), control_));
    RETURN_IF_ERROR(AddState(model(), *samples, states, solution));
    const auto track = [&](const SampleSetPtr& on) {
      return AddTracking(instance_, method_->refinements(), working_model(), on, control_, solution);
    };
    // A few Gauss points give means well and quantiles badly. Fresh samples may put a coefficient out of range.
    const bool fresh = problem_->verify() && !problem_->sampling().has_scenarios();
    if (!fresh || !track(VerificationSamples(instance_)).ok()) RETURN_IF_ERROR(track(samples));
    return solution;
  }

  // Replaces the estimates in the summary.
  absl::Status Assess(v1::Summary& summary) const {
    if (rule() && !(report_.exact && summary.has_objective() && summary.has_stationarity())) {
      ASSIGN_OR_RETURN(const ObjectiveValue value, EvaluateOn(*rule(), Want::kValueAndGradient));
      summary.set_objective(value.objective);
      summary.set_stationarity(model().space().Stationarity(control_, value.gradient));
    }
    if (instance_.rule) return absl::OkStatus();
    const SampleSetPtr fresh = instance_.AssessmentSamples();
    ASSIGN_OR_RETURN(const ObjectiveValue value, EvaluateOn(*fresh, rule() ? Want::kValue : Want::kValueAndGradient));
    summary.set_objective(value.objective);
    summary.set_objective_half_width(HalfWidth(value, fresh->size()));
    if (!rule()) summary.set_stationarity(model().space().Stationarity(control_, value.gradient));
    return absl::OkStatus();
  }

  // Into Metrics or a Summary.
  template <class Message>
  void CopyEstimates(Message& message) const {
    if (IfFinite(report_.objective)) message.set_objective(*report_.objective);
    if (IfFinite(report_.stationarity)) message.set_stationarity(*report_.stationarity);
    if (IfFinite(report_.feasibility_violation)) message.set_feasibility_violation(*report_.feasibility_violation);
  }

  v1::Metrics MakeMetrics() const {
    v1::Metrics metrics;
    metrics.set_iteration(tally_.iterations + 1);
    CopyEstimates(metrics);
    if (IfFinite(report_.step)) metrics.set_step(*report_.step);
    metrics.set_batch_size(report_.batch_size);
    metrics.set_sample_gradients(tally_.sample_gradients);
    metrics.set_mesh_size(model().mesh_size());
    metrics.set_nonzero_fraction(model().space().NonzeroFraction(control_));
    metrics.set_seconds(tally_.seconds);
    return metrics;
  }

  absl::Status Restore(const std::string& checkpoint) {
    state::v1::SavedState saved;
    if (!saved.ParseFromString(checkpoint)) return absl::DataLossError("the checkpoint is damaged");
    absl::Status damage;
    Archive archive = Archive::Restoring(saved, damage);
    RETURN_IF_ERROR(Persist(archive));
    return damage;
  }

  absl::Status Persist(Archive& archive) {
    archive.Field("iterations", tally_.iterations);
    archive.Field("sample_gradients", tally_.sample_gradients);
    archive.Field("seconds", tally_.seconds);
    archive.Field("true_stationarity", tally_.true_stationarity);
    archive.Field("stalled", tally_.stalled);
    archive.Field("default_tolerance", default_tolerance_);
    archive.Field("next_confirmation", next_confirmation_);
    archive.Field("step_open", step_open_);
    Archive report = archive.Part("report");
    report.Field("objective", report_.objective);
    report.Field("stationarity", report_.stationarity);
    report.Field("exact", report_.exact);
    report.Field("unfinished", report_.unfinished);
    report.Field("step", report_.step);
    report.Field("batch_size", report_.batch_size);
    report.Field("feasibility_violation", report_.feasibility_violation);
    if (basis_) RETURN_IF_ERROR(PersistBasis(archive.Part("basis")));
    Archive method = archive.Part("method");
    return method_->Persist(method);
  }

  absl::Status PersistBasis(Archive archive) {
    archive.Field("reviewed", basis_reviewed_);
    archive.Field("restart_due", restart_due_);
    archive.Field("restart_control", restart_control_);
    if (archive.restoring() && restart_control_.size() == instance_.initial.size()) RETURN_IF_ERROR(StartMethod());
    return basis_->Persist(archive);
  }

  const std::shared_ptr<const v1::Problem> problem_;
  const Instance instance_;
  const MethodEntry entry_;
  std::unique_ptr<Method> method_;
  std::optional<Monitor> monitor_;
  SolveTolerance solve_tolerance_;

  Vector control_;
  StepReport report_;
  Tally tally_;
  std::optional<double> default_tolerance_;
  int64_t next_confirmation_ = 0;
  // Whether the method has stepped, but the measurements that follow were interrupted.
  bool step_open_ = false;

  // The rest is for a reduced basis.
  std::optional<BasisSchedule> basis_;
  // Whether the open step has got past its look at the basis.
  bool basis_reviewed_ = false;
  // Whether the next step is the first of a new method, and where the last such one began.
  bool restart_due_ = false;
  Vector restart_control_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Run>> Run::Create(std::shared_ptr<const v1::Problem> problem, const Resources& resources,
                                                 const std::string& checkpoint) {
  RETURN_IF_ERROR(CheckStop(problem->stop()));
  ASSIGN_OR_RETURN(Instance instance, Instance::Create(*problem, resources));
  ASSIGN_OR_RETURN(const MethodEntry entry, FindMethod(problem->method()));
  auto run = std::make_unique<MethodRun>(std::move(problem), std::move(instance), entry);
  RETURN_IF_ERROR(run->Start(checkpoint));
  return run;
}

}  // namespace leeway
