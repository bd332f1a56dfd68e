#include "core/run/solve_tolerance.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "base/status.h"
#include "core/model/scoped_solve_tolerance.h"

namespace leeway {
namespace {

// A gradient's error stays below this share of the stationarity that is aimed at.
constexpr double kShareOfStationarity = 1e-3;
// A step on a few samples aims at this share of its own noisy stationarity.
constexpr double kShareOfNoise = 1e-2;

// So that reported objectives have eight digits and more, and estimates from a few samples six.
constexpr double kLoosestExactSolve = 1e-9;
constexpr double kLoosestNoisySolve = 1e-6;

constexpr int64_t kSamplesForSensitivity = 4;

// At least the size of a sample's gradient. It is far more where the state is large and its misfit small, as with 300 K
// held to within 0.01 K, which comparing a rough solve with a finer one brings out.
absl::StatusOr<double> MeasureSensitivity(const Instance& instance) {
  constexpr double kRough = 1e-4;
  constexpr double kFiner = 1e-7;
  PdeModel& model = *instance.model;
  const SampleSetPtr probes = instance.Probes();
  const auto gradients = [&](double tolerance) {
    const ScopedSolveTolerance scope(model, tolerance);
    return model.EvaluateEach({.set = probes.get(), .end = std::min(probes->size(), kSamplesForSensitivity)},
                              instance.initial, Want::kValueAndGradient);
  };
  ASSIGN_OR_RETURN(const SampleTerms rough, gradients(kRough));
  ASSIGN_OR_RETURN(const SampleTerms finer, gradients(kFiner));
  double sensitivity = 0;
  for (Eigen::Index i = 0; i < finer.gradients.cols(); ++i) {
    sensitivity = std::max({sensitivity, model.space().Norm(finer.gradients.col(i)),
                            model.space().Norm(rough.gradients.col(i) - finer.gradients.col(i)) / kRough});
  }
  return sensitivity;
}

}  // namespace

absl::StatusOr<double> SolveTolerance::ForStep(const Instance& instance, double tolerance, const StepReport& last,
                                               const SampleSet* rule) {
  const PdeModel& model = *instance.model;
  // A risk measure magnifies the errors of the values, and a reduced basis is built from exact states.
  if (model.mesh().vertex_count() < model.formulas().iterative_from || !IsExpectation(instance.risk()) ||
      instance.problem->has_reduced_basis()) {
    return 0.0;
  }
  if (!sensitivity_) {
    const absl::StatusOr<double> measured = MeasureSensitivity(instance);
    // A bad sample among the probes is for the method to find, if it ever uses it.
    if (!measured.ok() && !absl::IsFailedPrecondition(measured.status()) && !absl::IsOutOfRange(measured.status())) {
      return measured.status();
    }
    sensitivity_ = measured.ok() && *measured > 0 ? *measured : std::numeric_limits<double>::infinity();
  }
  const double per_stationarity = kShareOfStationarity / *sensitivity_;
  const double exact = std::min(per_stationarity * tolerance, kLoosestExactSolve);
  const bool noisy = !last.exact && last.stationarity && std::isfinite(*last.stationarity) &&
                     (rule == nullptr || last.batch_size < rule->size());
  if (!noisy) return exact;
  return std::clamp(per_stationarity * kShareOfNoise * *last.stationarity, exact, kLoosestNoisySolve);
}

}  // namespace leeway
