#include "core/fem/coefficient.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>

#include "absl/strings/str_format.h"
#include "base/status.h"
#include "core/lanes/lane_view.h"

namespace leeway {
namespace {

double LeastAllowed(Formula::Range range) {
  switch (range) {
    case Formula::Range::kPositive:
      return std::numeric_limits<double>::min();
    case Formula::Range::kNotNegative:
      return 0;
    case Formula::Range::kFinite:
      break;
  }
  return std::numeric_limits<double>::lowest();
}

// Looks at values[0], values[stride], ... and describes the first that is out of range, or returns "".
std::string FindFault(const Formula& formula, const MeshQuadrature& quadrature, const double* values, int32_t count,
                      int64_t stride) {
  const double least = LeastAllowed(formula.range);
  for (int32_t site = 0; site < count; ++site) {
    const double value = values[site * stride];
    if (std::isfinite(value) && value >= least) continue;
    const char* rule = !std::isfinite(value) ? "finite" : least > 0 ? "positive" : "0 or more";
    return absl::StrFormat("%s must be %s, but is %s at the point %s", formula.key, rule,
                           std::isnan(value) ? "not a number" : absl::StrFormat("%g", value),
                           quadrature.DescribePosition(site));
  }
  return "";
}

}  // namespace

absl::StatusOr<Coefficient> Coefficient::Create(const Formula& formula,
                                                std::shared_ptr<const MeshQuadrature> quadrature,
                                                const Formulas& formulas, bool may_collapse) {
  Coefficient coefficient(formula, std::move(quadrature));
  const MeshQuadrature& sites = *coefficient.quadrature_;
  if (!formula.expression.is_random()) {
    coefficient.fixed_ = TabulateFormula(formula, sites, formulas);
    const std::string fault = FindFault(formula, sites, coefficient.fixed_.data(), sites.size(), 1);
    if (!fault.empty()) return absl::FailedPreconditionError(fault + ", for every sample; change the expression");
  } else if (may_collapse && !formula.expression.depends_on_position() && sites.size() > 0) {
    coefficient.size_ = 1;
    coefficient.compiled_ =
        std::make_shared<CompiledExpression>(formula.expression, Sites{.points = Eigen::Matrix3Xd::Zero(3, 1)});
  } else {
    coefficient.compiled_ = std::make_shared<CompiledExpression>(formula.expression, sites.MakeSites(formulas));
  }
  RETURN_IF_ERROR(formulas.interrupt->Check());
  return coefficient;
}

void Coefficient::Evaluate(const LaneArray& variables, LaneArray& values, LaneFaults& faults) const {
  values.Resize(size_);
  if (!random()) return Spread(fixed_, values.data());
  compiled_->Evaluate(variables.data(), values.data());
  if (AllFiniteAndAtLeast(size_, values.data(), LeastAllowed(formula_.range))) return;
  const int lanes = LaneCount();
  for (int lane = 0; lane < lanes; ++lane) {
    if (faults[lane].empty()) faults[lane] = FindFault(formula_, *quadrature_, values.data() + lane, size_, lanes);
  }
}

// The bits of a positive double, read as an integer, are its logarithm but for a scale, a shift and a small ripple.
absl::StatusOr<std::vector<double>> Coefficient::GeometricMeans(const SampleSet& samples, int variable_count,
                                                                const Interrupt& interrupt) const {
  std::vector<double> means(size_);
  LaneArray variables;
  LaneArray values(size_);
  for (int64_t first = 0; first < samples.size(); first += LaneCount()) {
    RETURN_IF_ERROR(interrupt.Check());
    FillLanes(samples, first, variable_count, variables);
    compiled_->Evaluate(variables.data(), values.data());
    const int lanes = static_cast<int>(std::min<int64_t>(LaneCount(), samples.size() - first));
    for (int32_t site = 0; site < size_; ++site) {
      double sum = 0;
      for (int lane = 0; lane < lanes; ++lane) {
        const double value = values.at(site, lane);
        sum += static_cast<double>(std::bit_cast<int64_t>(value > 0 && std::isfinite(value) ? value : 1.0));
      }
      means[site] += sum;
    }
  }
  for (double& mean : means) mean = std::bit_cast<double>(static_cast<int64_t>(mean / samples.size()));
  return means;
}

std::vector<double> TabulateFormula(const Formula& formula, const MeshQuadrature& quadrature,
                                    const Formulas& formulas) {
  if (const std::optional<double> constant = formula.expression.constant()) {
    return std::vector<double>(quadrature.size(), *constant);
  }
  return Tabulate(formula.expression, quadrature.MakeSites(formulas));
}

void FillLanes(const SampleSet& samples, int64_t first, int variable_count, LaneArray& variables) {
  variables.Resize(variable_count);
  std::vector<double> sample(variable_count);
  const int lanes = LaneCount();
  for (int lane = 0; lane < lanes; ++lane) {
    if (lane < samples.size() - first) samples.Fill(first + lane, sample);
    for (int variable = 0; variable < variable_count; ++variable) variables.at(variable, lane) = sample[variable];
  }
}

Eigen::MatrixXd ProbeFormula(const Formula& formula, const MeshQuadrature& quadrature, const Formulas& formulas,
                             const SampleSet& probes) {
  const CompiledExpression compiled(formula.expression, quadrature.MakeSites(formulas));
  Eigen::MatrixXd table = Eigen::MatrixXd::Zero(quadrature.size(), probes.size());
  LaneArray variables;
  LaneArray values(quadrature.size());
  const int lanes = LaneCount();
  for (int64_t probe = 0; probe < probes.size() && !formulas.interrupt->requested(); ++probe) {
    if (probe % lanes == 0) {
      FillLanes(probes, probe, formulas.inputs->variable_count(), variables);
      compiled.Evaluate(variables.data(), values.data());
    }
    table.col(probe) = LaneOf(values, probe % lanes);
  }
  return table;
}

}  // namespace leeway
