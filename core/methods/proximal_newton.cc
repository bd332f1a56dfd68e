#include "core/methods/proximal_newton.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/status.h"

namespace leeway {
namespace {

constexpr int64_t kDefaultCgIterations = 5000;
// So that a hard subproblem still reports to its caller now and then.
constexpr int64_t kProductsPerStep = 5000;
constexpr int kMaxLineTrials = 30;

// Whether the samples count about the same at both points, so that the Hessian is about the same too.
bool SimilarSlopes(const v1::Risk& risk, const SampleSet& rule, const DescentPoint& a, const DescentPoint& b) {
  if (IsExpectation(risk)) return true;
  const Vector weights = NormalizedWeights(Batch::All(rule));
  const Vector slopes = ApplyRisk(risk, a.value.tracking, weights).slopes;
  return (ApplyRisk(risk, b.value.tracking, weights).slopes - slopes).lpNorm<1>() <= 0.02 * slopes.lpNorm<1>();
}

}  // namespace

ProximalNewton::ProximalNewton(MethodContext context, const Options& options)
    : context_(std::move(context)), options_(options) {
  state_.point.control = context_.initial;
  if (options.hessian_samples) state_.hessian.emplace(context_, options.kind, *options.hessian_samples);
}

absl::StatusOr<StepReport> ProximalNewton::Step(double tolerance) {
  State next = state_;
  if (!next.point.evaluated()) RETURN_IF_ERROR(Start(next, tolerance));
  StepReport report = ReportPoint(space(), *context_.rule, next.point);
  if (*report.stationarity > tolerance) {
    ASSIGN_OR_RETURN(report, Descend(next, tolerance));
  }
  state_ = std::move(next);
  return report;
}

absl::StatusOr<DescentPoint> ProximalNewton::Evaluate(const v1::Risk& risk, Vector control) const {
  return EvaluatePoint(*context_.model, risk, *context_.rule, std::move(control));
}

absl::Status ProximalNewton::Start(State& state, double tolerance) const {
  ASSIGN_OR_RETURN(state.point, Evaluate(risk(), state.point.control));
  state.first_steepness = Steepness(space(), state.point.control, state.point.value.gradient);
  if (space().Stationarity(state.point.control, state.point.value.gradient) <= tolerance) return absl::OkStatus();
  ASSIGN_OR_RETURN(const double smoothing, FirstSmoothing(*context_.model, risk(), *context_.rule, state.point));
  return Soften(state, smoothing);
}

absl::Status ProximalNewton::Soften(State& state, double smoothing) const {
  state.stage = {.smoothing = smoothing};
  state.softened = {};
  state.progress = {};
  state.secants.Clear();
  if (smoothing == 0) return absl::OkStatus();
  ASSIGN_OR_RETURN(state.softened, Evaluate(SoftenedRisk(risk(), smoothing), state.point.control));
  return absl::OkStatus();
}

absl::StatusOr<StepReport> ProximalNewton::Descend(State& state, double tolerance) const {
  const bool soft = state.stage.smoothing > 0;
  const v1::Risk measure = soft ? SoftenedRisk(risk(), state.stage.smoothing) : risk();
  DescentPoint& point = soft ? state.softened : state.point;
  const double steepness = Steepness(space(), point.control, point.value.gradient);
  const double target = std::max(state.forcing * steepness, std::min(tolerance, steepness) / 4);

  ASSIGN_OR_RETURN(const SubproblemResult predicted, MinimizeModel(state, point, measure, target));
  ASSIGN_OR_RETURN(Arrival arrival, SearchLine(point, measure, predicted.point.control));
  Learn(state, point, measure, predicted, arrival);
  SmoothingStage& stage = state.stage;
  stage.last_gain = -ObjectiveChange(*context_.model, measure, point, arrival.point);
  stage.total_gain += stage.last_gain;
  stage.whole_step = arrival.length == 1;
  stage.stalled = arrival.length == 0 || !state.progress.Stalled().empty();
  point = std::move(arrival.point);

  if (soft) {
    ASSIGN_OR_RETURN(state.point, Evaluate(risk(), point.control));
  }
  if (const double smoothing = NextSmoothing(space(), risk(), stage, point); smoothing != stage.smoothing) {
    RETURN_IF_ERROR(Soften(state, smoothing));
  }
  StepReport report = ReportPoint(space(), *context_.rule, state.point);
  report.step = arrival.length;
  report.stalled = state.progress.Stalled();
  if (!report.stalled.empty() && HasSmoothing(risk())) {
    report.stalled.insert(report.stalled.size() - 1, risk().has_cvar() ? " or objective.risk.cvar.smoothing"
                                                                       : ", or lower objective.risk.entropic.theta");
  }
  return report;
}

absl::StatusOr<SubproblemResult> ProximalNewton::MinimizeModel(State& state, const DescentPoint& from,
                                                               const v1::Risk& risk, double target) const {
  std::optional<SampledHessian>& hessian = state.hessian;
  if (hessian) {
    ASSIGN_OR_RETURN(const bool changed, hessian->MoveTo(from, risk));
    if (changed) state.secants.Rebase();
    if (hessian->exact()) state.secants.Clear();
  } else if (state.curvature == 0) {
    ASSIGN_OR_RETURN(const double curvature, SteepestCurvature(*context_.model, *context_.rule, from));
    state.curvature = std::max(curvature - space().modulus(), 1e-8 * curvature);
  }
  const HessianMap uncorrected = [&](const Vector& direction) -> absl::StatusOr<Vector> {
    return hessian ? hessian->Product(direction) : Vector(state.curvature * direction);
  };
  ASSIGN_OR_RETURN(
      const SecantCorrection correction,
      state.secants.Correct(space(), uncorrected, hessian ? Secants::Scaling::kMean : Secants::Scaling::kLatest));
  Subproblem subproblem{.space = &space(),
                        .product = [&](const Vector& direction) -> absl::StatusOr<Vector> {
                          ASSIGN_OR_RETURN(const Vector product, uncorrected(direction));
                          return correction.Product(direction, product);
                        },
                        .target = target,
                        .max_cg_iterations = options_.max_cg_iterations.value_or(kDefaultCgIterations),
                        .product_budget = kProductsPerStep,
                        .interrupt = context_.resources.interrupt};
  SubproblemResult result{.point = {.control = from.control, .gradient = from.value.gradient}};
  if (!hessian || options_.max_cg_iterations) return SolveSubproblem(subproblem, result.point, state.scales);

  if (hessian->matrix() == nullptr && hessian->ProductsUntilMatrix() > 0) {
    subproblem.product_budget = std::min(kProductsPerStep, hessian->ProductsUntilMatrix());
    ASSIGN_OR_RETURN(result, SolveSubproblem(subproblem, result.point, state.scales));
    if (result.solved) return result;
  }
  RETURN_IF_ERROR(hessian->FormMatrixIfDue());
  if (hessian->matrix() == nullptr) return result;
  const Eigen::MatrixXd matrix = correction.Matrix(*hessian->matrix());
  subproblem.matrix = &matrix;
  subproblem.product_budget = kProductsPerStep;
  return SolveSubproblem(subproblem, result.point, state.scales);
}

absl::StatusOr<ProximalNewton::Arrival> ProximalNewton::SearchLine(const DescentPoint& from, const v1::Risk& risk,
                                                                   const Vector& to) const {
  const bool quadratic = context_.model->quadratic() && IsExpectation(risk);
  const double slope = LinearChange(space(), from.control, to, from.value.gradient);
  double length = 1;
  for (int trial = 0; trial < kMaxLineTrials && slope < 0; ++trial) {
    Vector control = length == 1 ? to : space().Clip(from.control + length * (to - from.control));
    if (control == from.control) break;
    absl::StatusOr<DescentPoint> reached = Evaluate(risk, std::move(control));
    if (absl::IsOutOfRange(reached.status())) {
      length *= 1e-3;
      continue;
    }
    RETURN_IF_ERROR(reached.status());
    const double change = ObjectiveChange(*context_.model, risk, from, *reached);
    if (change <= 1e-4 * length * slope) return Arrival{.point = *std::move(reached), .length = length};
    // To the minimum of the parabola through what is known.
    length *= std::clamp(-length * slope / (2 * (change - length * slope)), quadratic ? 0 : 0.1, 0.5);
  }
  return Arrival{.point = from};
}

void ProximalNewton::Learn(State& state, const DescentPoint& from, const v1::Risk& risk,
                           const SubproblemResult& predicted, const Arrival& arrival) const {
  const DescentPoint& to = arrival.point;
  const bool similar = !state.hessian || SimilarSlopes(risk, *context_.rule, from, to);
  if (arrival.length == 0 || !similar) {
    state.secants.Clear();
  } else {
    const Vector step = to.control - from.control;
    const Vector change = to.value.gradient - from.value.gradient - space().modulus() * step;
    state.secants.Add(space(), step, change, options_.memory);
  }
  state.progress.Record(space(), to, state.scales.curvature + space().modulus());

  // Solving the model far more closely than it resembles the objective is wasted. Eisenstat and Walker, "Choosing the
  // forcing terms in an inexact Newton method".
  double mismatch = 1;
  if (arrival.length == 1) {
    const Vector error = ShortestSubgradient(space(), to.control, to.value.gradient) -
                         ShortestSubgradient(space(), to.control, predicted.point.gradient);
    mismatch = space().Norm(error) / Steepness(space(), from.control, from.value.gradient);
  }
  state.forcing = std::clamp(0.2 * mismatch, 1e-4, 0.1);
  // Where every product is a pass, one subproblem would be the whole run. The usual superlinear sequence spreads it
  // out.
  if (state.hessian && state.hessian->exact() && state.hessian->constant() && state.hessian->matrix() == nullptr) {
    const double reduction = Steepness(space(), to.control, to.value.gradient) / state.first_steepness;
    state.forcing = std::clamp(std::sqrt(reduction), 1e-3, 0.1);
  }
  // A larger rule helps neither against rounding error nor against a Hessian that changes along the step.
  const bool poor = mismatch > 0.25 && similar && !state.progress.near_rounding();
  if (state.hessian) state.hessian->Review(poor, similar && arrival.length == 1 && predicted.solved);
}

absl::Status ProximalNewton::Persist(Archive& archive) {
  state_.point.Persist(archive.Part("point"));
  archive.Field("first_steepness", state_.first_steepness);
  archive.Field("softening", state_.stage.smoothing);
  archive.Field("stage_gain", state_.stage.total_gain);
  state_.softened.Persist(archive.Part("softened"));
  if (state_.hessian) state_.hessian->Persist(archive.Part("hessian"));
  archive.Field("curvature", state_.curvature);
  state_.secants.Persist(archive.Part("secants"));
  archive.Field("model_curvature", state_.scales.curvature);
  archive.Field("damping", state_.scales.damping);
  archive.Field("forcing", state_.forcing);
  state_.progress.Persist(archive.Part("progress"));
  return absl::OkStatus();
}

}  // namespace leeway
