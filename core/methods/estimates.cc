#include "core/methods/estimates.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "base/status.h"
#include "core/methods/steps.h"
#include "core/random/draws.h"
#include "core/random/rules.h"

namespace leeway {
namespace {

constexpr int64_t kPilotSamples = 32;

// Power iteration ends once |H v - lambda v| <= kEigenResidual lambda. The error of lambda is about the square of that.
constexpr double kEigenResidual = 0.05;
constexpr int kMaxPowerIterations = 20;

StreamKey PilotKey(const MethodContext& context) { return {.seed = context.seed, .stream = Stream::kEstimates}; }

// Mostly constant, as the leading eigenvector tends to be, with noise in case that is orthogonal to the constants.
Vector PowerIterationStart(const ControlSpace& space) {
  Vector start(space.size());
  FillUniform({.seed = 0, .stream = Stream::kEstimates, .replica = 1}, 0, std::span(start.data(), start.size()));
  return start / space.Norm(start);
}

// The norm, also of a vector whose squares underflow or overflow.
double ScaledNorm(const ControlSpace& space, const Vector& v) {
  const double largest = v.cwiseAbs().maxCoeff();
  return largest > 0 ? largest * space.Norm(v / largest) : 0;
}

// Columns are worked on a few at a time, so that memory does not grow with the rule.
Batch ChunkAt(const SampleSet& rule, int64_t begin) {
  return {.set = &rule, .begin = begin, .end = std::min(begin + kPilotSamples, rule.size())};
}

}  // namespace

std::vector<int64_t> PilotIndices(const MethodContext& context, int64_t count) {
  std::vector<int64_t> indices(std::min(count, context.rule->size()));
  if (context.rule->size() <= count) {
    std::iota(indices.begin(), indices.end(), 0);
    return indices;
  }
  const SampleSetPtr draws = DrawsFrom(context.rule, {}, PilotKey(context));
  for (int64_t i = 0; i < count; ++i) indices[i] = draws->origin(i)->index;
  return indices;
}

SampleSetPtr PilotRule(const MethodContext& context) {
  if (context.rule == nullptr) return MonteCarloRule(*context.inputs, kPilotSamples, PilotKey(context));
  if (context.rule->size() <= kPilotSamples) return context.rule;
  return Subset(context.rule, PilotIndices(context, kPilotSamples), {});
}

absl::StatusOr<double> EstimateLipschitz(Model& model, const SampleSet& rule, const Vector& u) {
  const ControlSpace& space = model.space();
  Vector direction = PowerIterationStart(space);
  double eigenvalue = 0;
  for (int i = 0; i < kMaxPowerIterations; ++i) {
    ASSIGN_OR_RETURN(Vector image, model.HessianProduct(Batch::All(rule), u, direction));
    eigenvalue = ScaledNorm(space, image);
    if (!(eigenvalue > 0)) break;
    image /= eigenvalue;
    const bool settled = i > 0 && space.Norm(image - direction) <= kEigenResidual;
    direction = std::move(image);
    if (settled) break;
  }
  eigenvalue += space.l2_curvature();
  return eigenvalue > 0 ? eigenvalue : 1;
}

absl::StatusOr<Vector> EstimateSampleLipschitz(Model& model, const SampleSet& rule, const Vector& u) {
  const ControlSpace& space = model.space();
  const Vector start = PowerIterationStart(space);
  Vector eigenvalues(rule.size());
  for (Batch chunk = ChunkAt(rule, 0); chunk.size() > 0; chunk = ChunkAt(rule, chunk.end)) {
    ASSIGN_OR_RETURN(Eigen::MatrixXd first, model.HessianProductEach(chunk, u, start.replicate(1, chunk.size())));
    for (auto column : first.colwise()) {
      if (const double norm = ScaledNorm(space, column); norm > 0) column /= norm;
    }
    ASSIGN_OR_RETURN(const Eigen::MatrixXd second, model.HessianProductEach(chunk, u, first));
    for (int64_t i = 0; i < chunk.size(); ++i) {
      // |H w|^2 / <w, H w> is nearer to the largest eigenvalue than Rayleigh's quotient, and never above it.
      const double norm = ScaledNorm(space, second.col(i));
      const double rayleigh = space.Dot(first.col(i), second.col(i));
      eigenvalues[chunk.begin + i] = (rayleigh > 0 ? norm / rayleigh * norm : norm) + space.l2_curvature();
    }
  }
  // A sample without curvature still needs a step length and a probability.
  const double largest = eigenvalues.maxCoeff();
  return Vector(eigenvalues.cwiseMax(largest > 0 ? 1e-12 * largest : 1));
}

absl::StatusOr<double> EstimateGradientNorm(Model& model, const SampleSet& rule, const Vector& u) {
  const ControlSpace& space = model.space();
  const Vector price = WithL1Subgradient(space, u, space.L2Gradient(u));
  double norm = 0;
  for (Batch chunk = ChunkAt(rule, 0); chunk.size() > 0; chunk = ChunkAt(rule, chunk.end)) {
    ASSIGN_OR_RETURN(const SampleTerms terms, model.EvaluateEach(chunk, u, Want::kValueAndGradient));
    for (int64_t i = 0; i < chunk.size(); ++i) {
      const double share = std::sqrt(rule.weight(chunk.begin + i));
      norm = std::hypot(norm, share * ScaledNorm(space, terms.gradients.col(i) + price));
    }
  }
  return norm;
}

}  // namespace leeway
