// A formula's values at the sites of a quadrature, with a check of their range.
#pragma once

#include <array>
#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/expr/compiled_expression.h"
#include "core/fem/array_kernels.h"
#include "core/fem/formulas.h"
#include "core/fem/mesh_quadrature.h"
#include "core/random/sample_set.h"

namespace leeway {

// For each lane, the first thing found wrong with its sample, or "".
using LaneFaults = std::array<std::string, kMaxLanes>;

// Thread-safe.
class Coefficient {
 public:
  // A formula that is not random is tabulated now, and a value out of range is a FailedPrecondition error. With
  // `may_collapse`, a random formula that does not depend on position has a single value, that of site 0.
  static absl::StatusOr<Coefficient> Create(const Formula& formula, std::shared_ptr<const MeshQuadrature> quadrature,
                                            const Formulas& formulas, bool may_collapse = false);

  bool random() const { return compiled_ != nullptr; }
  int32_t size() const { return size_; }
  bool positive() const { return formula_.range == Formula::Range::kPositive; }

  // If not random.
  const std::vector<double>& fixed() const { return fixed_; }

  void Evaluate(const LaneArray& variables, LaneArray& values, LaneFaults& faults) const;

  // If random: at each site, the geometric mean over a few samples, to within 6%. A value that is not positive and
  // finite counts as 1.
  absl::StatusOr<std::vector<double>> GeometricMeans(const SampleSet& samples, int variable_count,
                                                     const Interrupt& interrupt) const;

 private:
  Coefficient(Formula formula, std::shared_ptr<const MeshQuadrature> quadrature)
      : formula_(std::move(formula)), quadrature_(std::move(quadrature)), size_(quadrature_->size()) {}

  Formula formula_;
  std::shared_ptr<const MeshQuadrature> quadrature_;
  int32_t size_;
  std::vector<double> fixed_;
  std::shared_ptr<const CompiledExpression> compiled_;
};

// The values of a formula that is not random, unchecked.
std::vector<double> TabulateFormula(const Formula& formula, const MeshQuadrature& quadrature, const Formulas& formulas);

// Puts samples first, first + 1, ... in the lanes. Lanes past the end of the set repeat its last sample.
void FillLanes(const SampleSet& samples, int64_t first, int variable_count, LaneArray& variables);

// The unchecked values of any formula: one row per site, and one column per sample of a small rule. They mean
// nothing once the interrupt is requested.
Eigen::MatrixXd ProbeFormula(const Formula& formula, const MeshQuadrature& quadrature, const Formulas& formulas,
                             const SampleSet& probes);

}  // namespace leeway
