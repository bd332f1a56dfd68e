#include "core/run/verification.h"

#include <algorithm>
#include <bit>
#include <cmath>

#include "absl/strings/str_format.h"
#include "base/status.h"
#include "core/random/draws.h"
#include "core/random/rules.h"
#include "core/run/advice.h"
#include "core/run/benefit.h"
#include "core/run/memory.h"
#include "core/run/optimum.h"
#include "core/run/stop_rule.h"

namespace leeway {
namespace {

constexpr int64_t kVerificationSamples = 4096;
constexpr int64_t kLeastReferenceSamples = 1024;
constexpr int64_t kLargestRuleForMeshError = 128;

// The points per variable if the rule is a tensor Gauss rule, and otherwise 0.
int GaussPoints(const Instance& instance, const SampleSet& rule) {
  if (instance.rule) return instance.problem->sampling().gauss().points();
  // Of the rules that `auto` chooses, only Gauss rules of two points or fewer have equal weights.
  const int variables = instance.inputs().variable_count();
  const int points = static_cast<int>(std::ceil(std::pow(rule.size(), 1.0 / variables) - 1e-9));
  const bool equal_weights = rule.weight(0) == 1.0 / rule.size() && rule.weight(rule.size() / 2) == rule.weight(0);
  return !equal_weights || (points <= 2 && std::pow(points, variables) == rule.size()) ? points : 0;
}

// A rule whose own error is a small part of that of `rule`.
absl::StatusOr<SampleSetPtr> FinerRule(const Instance& instance, const SampleSet& rule) {
  const double size = static_cast<double>(rule.size());
  const int points = instance.model->formulas().JumpWithSample() ? 0 : GaussPoints(instance, rule);
  for (const int more : {2, 1}) {
    const double finer_size = std::pow(points + more, instance.inputs().variable_count());
    if (points > 0 && finer_size <= std::max(more == 2 ? 4 * size : 16 * size, 4096.0)) {
      return GaussRule(instance.inputs(), points + more);
    }
  }
  return SobolRule(instance.inputs(), std::bit_ceil<uint64_t>(std::max(4 * rule.size(), kLeastReferenceSamples)),
                   instance.key(Stream::kVerification, 1));
}

// Every second sample of a rule, from `first` on.
SampleSetPtr HalfOf(const SampleSetPtr& rule, int64_t first) {
  std::vector<int64_t> indices;
  std::vector<double> weights;
  double total = 0;
  for (int64_t index = first; index < rule->size(); index += 2) {
    indices.push_back(index);
    total += weights.emplace_back(rule->weight(index));
  }
  for (double& weight : weights) weight /= total;
  return Subset(rule, std::move(indices), std::move(weights));
}

// Each error is the distance between two optima: the run's control to the exact optimum on its rule and mesh, that to
// the optimum on a finer rule, and that to the optimum on a finer mesh.
class ErrorEstimator {
 public:
  ErrorEstimator(const Instance& instance, const Found& found, double scale, v1::Errors& errors)
      : instance_(instance), found_(found), space_(found.model.space()), scale_(scale), errors_(errors) {}

  absl::Status Optimization() {
    ASSIGN_OR_RETURN(best_, Solve(found_.model, found_.rule, found_.control));
    const double distance = space_.L2Norm(found_.control - best_.control);
    if (!std::isfinite(best_.distance_bound)) {
      errors_.add_notes(
          absl::StrFormat("No bound on the optimisation error can be had, since %s and the optimum need not be unique. "
                          "Solving on moves "
                          "the control by %.3g. The other estimates are distances between some optima.",
                          space_.l2() > 0 ? "the actuators depend on each other" : "l2 is 0", distance));
      return absl::OkStatus();
    }
    errors_.set_optimization(distance + best_.distance_bound);
    if (instance_.risk().has_mean_variance()) {
      errors_.add_notes("mean_variance need not be convex, so the optimisation error is to the nearest local optimum.");
    }
    return absl::OkStatus();
  }

  absl::Status Sampling() {
    if (instance_.inputs().variable_count() == 0) {
      errors_.set_sampling(0);
      return absl::OkStatus();
    }
    if (instance_.problem->sampling().has_scenarios()) return NoteOnScenarios();
    ASSIGN_OR_RETURN(const SampleSetPtr finer, FinerRule(instance_, *best_.rule));
    ASSIGN_OR_RETURN(const Optimum other, Solve(found_.model, finer, best_.control));
    const double distance = space_.L2Norm(best_.control - other.control);
    errors_.set_sampling(found_.rule ? distance : 0);
    if (found_.rule) return absl::OkStatus();
    if (errors_.has_optimization()) errors_.set_optimization(errors_.optimization() + distance);
    errors_.add_notes(
        "The method draws fresh samples, so it has no rule to be wrong; its noise is part of the optimisation error.");
    return absl::OkStatus();
  }

  absl::Status Discretisation() {
    const Mesh& mesh = found_.model.mesh();
    const MeshSize size = RefinedSize({mesh.dimension, mesh.vertex_count(), mesh.cell_count()});
    // For one thread, so that the summary does not depend on how many there are.
    if (const double bytes = MemoryOnMesh(*instance_.problem, size, 1); bytes > kMostBytesForMeshError) {
      return absl::ResourceExhaustedError(absl::StrFormat(
          "the refined mesh would need about %.0f GB; verify on a coarser mesh, which overestimates it", bytes / 1e9));
    }
    ASSIGN_OR_RETURN(const SampleSetPtr rule, RuleForMeshError());
    ASSIGN_OR_RETURN(const Optimum coarse, rule == best_.rule ? best_ : Solve(found_.model, rule, best_.control));
    ASSIGN_OR_RETURN(Refinement refinement, RefineUniformly(mesh, *instance_.resources.interrupt));
    ASSIGN_OR_RETURN(const RefinedModel refined, found_.model.Refine(std::move(refinement)));
    const Vector carried = refined.transfer(coarse.control);
    ASSIGN_OR_RETURN(const Optimum fine, Solve(AsPdeModel(*refined.model), rule, carried));
    // Richardson: a cellwise control's error halves, and is orthogonal to the change; any other's falls by four.
    const double factor = space_.kind() == v1::CONTROL_SPACE_CELLWISE ? 2 / std::sqrt(3.0) : 4.0 / 3;
    errors_.set_mesh(factor * refined.model->space().L2Norm(carried - fine.control));
    return absl::OkStatus();
  }

  absl::Status FreshObjective(const SampleSet& fresh) {
    ASSIGN_OR_RETURN(const ObjectiveValue value, EvaluateObjective(found_.model, instance_.risk(), Batch::All(fresh),
                                                                   found_.control, Want::kValue));
    errors_.set_fresh_objective(value.objective);
    errors_.set_fresh_objective_half_width(HalfWidth(value, fresh.size()));
    errors_.set_fresh_samples(fresh.size());
    return absl::OkStatus();
  }

 private:
  absl::StatusOr<Optimum> Solve(PdeModel& model, SampleSetPtr rule, const Vector& start) {
    ASSIGN_OR_RETURN(Optimum optimum, FindOptimum(instance_, {&model, std::move(rule), start}, scale_));
    if (!optimum.converged && !std::exchange(doubted_, true)) {
      errors_.add_notes("A solve behind these estimates did not converge, so they may be too small.");
    }
    return optimum;
  }

  // The optima of two halves of independent draws differ by about twice the error of the whole.
  absl::Status NoteOnScenarios() {
    std::string note =
        "No sampling error can be had for scenarios, since the law that they come from is not known; the fresh "
        "samples follow the distributions under `random`.";
    if (found_.rule->size() > 1) {
      ASSIGN_OR_RETURN(const Optimum even, Solve(found_.model, HalfOf(found_.rule, 0), best_.control));
      ASSIGN_OR_RETURN(const Optimum odd, Solve(found_.model, HalfOf(found_.rule, 1), best_.control));
      absl::StrAppendFormat(&note, " If the rows are independent draws, it is about %.3g.",
                            space_.L2Norm(even.control - odd.control) / 2);
    }
    errors_.add_notes(note);
    return absl::OkStatus();
  }

  // The mesh error hardly depends on the rule, so a small one serves, unless a risk measure looks at the tail.
  absl::StatusOr<SampleSetPtr> RuleForMeshError() const {
    const SampleSetPtr& rule = best_.rule;
    if (rule->size() <= kLargestRuleForMeshError || instance_.problem->objective().has_risk()) return rule;
    const StreamKey key = instance_.key(Stream::kVerification, 2);
    if (!instance_.problem->sampling().has_scenarios())
      return SobolRule(instance_.inputs(), kLargestRuleForMeshError, key);
    const SampleSetPtr draws = DrawsFrom(rule, {}, key);
    std::vector<int64_t> indices(kLargestRuleForMeshError);
    for (size_t k = 0; k < indices.size(); ++k) indices[k] = draws->origin(k)->index;
    return Subset(rule, std::move(indices), {});
  }

  const Instance& instance_;
  const Found& found_;
  const ControlSpace& space_;
  const double scale_;
  v1::Errors& errors_;
  // The exact optimum on the run's rule and mesh.
  Optimum best_;
  bool doubted_ = false;
};

}  // namespace

SampleSetPtr VerificationSamples(const Instance& instance) {
  if (instance.inputs().variable_count() == 0) return instance.rule;
  return instance.FreshRule(kVerificationSamples, instance.key(Stream::kVerification));
}

absl::Status Verify(const Instance& instance, const Found& found, v1::Summary& summary) {
  v1::Errors& errors = *summary.mutable_errors();
  // A finer rule or mesh may reach a point where a coefficient is out of range. The run's result still stands.
  const auto or_note = [&](absl::string_view what, const absl::Status& status) {
    if (absl::IsCancelled(status)) return status;
    if (!status.ok()) errors.add_notes(absl::StrCat("No ", what, " can be had: ", status.message(), "."));
    return absl::OkStatus();
  };
  const absl::StatusOr<double> scale = StationarityScale(instance);
  if (!scale.ok()) return or_note("estimate", scale.status());

  ErrorEstimator estimator(instance, found, *scale, errors);
  const absl::Status optimization = estimator.Optimization();
  RETURN_IF_ERROR(or_note("estimate of the errors", optimization));
  if (optimization.ok()) {
    RETURN_IF_ERROR(or_note("sampling error", estimator.Sampling()));
    RETURN_IF_ERROR(or_note("mesh error", estimator.Discretisation()));
  }
  const SampleSetPtr fresh = VerificationSamples(instance);
  RETURN_IF_ERROR(or_note("objective on fresh samples", estimator.FreshObjective(*fresh)));
  errors.set_advice(Advise(instance, summary));
  return or_note("comparison with the control for the mean inputs",
                 MeasureBenefit(instance, found, *fresh, *scale, *summary.mutable_benefit()));
}

}  // namespace leeway
