#include "core/random/numerical_field.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/status.h"
#include "core/mesh/geometry.h"
#include "core/random/domain_rule.h"
#include "core/random/lanczos.h"
#include "core/random/philox.h"

namespace leeway {
namespace {

// Its matrix takes 160 MB.
constexpr int kMostNodes = 4500;
// The narrowest Gaussian that a grid integrates to a part in a thousand, in spacings.
constexpr double kResolution = 0.65;
// An eigenvalue below this share of the largest is rounding.
constexpr double kNumericalRank = 1e-11;
// The relative noise on the weights that splits equal eigenvalues, so that rounding does not choose their modes.
constexpr double kTieBreaker = 1e-5;
// Modes are computed for so many points at a time.
constexpr Eigen::Index kPointsPerBatch = 128;

int NodeBudget(int terms, int dimension) { return std::min((dimension == 2 ? 1030 : 2200) + 8 * terms, kMostNodes); }

// The correlations of the nodes of a rule with any points of the domain.
class NodeCorrelations {
 public:
  NodeCorrelations(const GaussianMixture& correlation, double length, const DomainRule& rule, const Mesh& mesh)
      : box_(BoundingBox(mesh)),
        unit_(kResolution * rule.spacing),
        nodes_(InUnits(rule.nodes)),
        table_(Resolved(correlation, length / unit_, mesh.dimension), 4 * InUnits(box_.max).squaredNorm()) {}

  // A row per node and a column per point.
  Eigen::MatrixXd At(const Eigen::Matrix3Xd& points) const {
    const Eigen::Matrix3Xd scaled = InUnits(points);
    Eigen::MatrixXd result(nodes_.cols(), points.cols());
    for (Eigen::Index point = 0; point < result.cols(); ++point) {
      const Eigen::Vector3d position = scaled.col(point);
      for (Eigen::Index node = 0; node < result.rows(); ++node) {
        result(node, point) = table_((nodes_.col(node) - position).squaredNorm());
      }
    }
    return result;
  }

 private:
  Eigen::Matrix3Xd InUnits(const Eigen::Matrix3Xd& points) const { return (points.colwise() - box_.min) / unit_; }

  Bounds3 box_;
  double unit_;
  Eigen::Matrix3Xd nodes_;
  CorrelationTable table_;
};

// The eigenvalue equation itself carries the modes from the nodes to any point.
class NystromField final : public FieldExpansion {
 public:
  NystromField(NodeCorrelations correlations, Eigen::MatrixXd coefficients, double variance_kept)
      : correlations_(std::move(correlations)), coefficients_(std::move(coefficients)), variance_kept_(variance_kept) {}

  Eigen::MatrixXd Modes(const Eigen::Matrix3Xd& points) const override {
    Eigen::MatrixXd modes(coefficients_.rows(), points.cols());
    for (Eigen::Index first = 0; first < points.cols(); first += kPointsPerBatch) {
      const Eigen::Index count = std::min(kPointsPerBatch, points.cols() - first);
      modes.middleCols(first, count).noalias() = coefficients_ * correlations_.At(points.middleCols(first, count));
    }
    return modes;
  }

  double variance_kept() const override { return variance_kept_; }

 private:
  NodeCorrelations correlations_;
  // A row per term and a column per node.
  Eigen::MatrixXd coefficients_;
  double variance_kept_;
};

}  // namespace

absl::StatusOr<FieldExpansionPtr> NumericalField(const GaussianMixture& correlation, const FieldOptions& options,
                                                 const Mesh& mesh, const Interrupt& interrupt) {
  ASSIGN_OR_RETURN(DomainRule rule, MakeDomainRule(mesh, NodeBudget(options.terms, mesh.dimension), interrupt));
  for (int node = 0; node < rule.weights.size(); ++node) {
    rule.weights[node] *= 1 + kTieBreaker * UniformAt({.seed = 0, .stream = Stream::kChoice}, node);
  }
  const Eigen::VectorXd roots = (rule.weights / rule.weights.sum()).cwiseSqrt();

  // With W the weights and C the nodes' correlations, solve W^(1/2) C W^(1/2) v = share v.
  NodeCorrelations correlations(correlation, options.length, rule, mesh);
  Eigen::MatrixXd matrix = correlations.At(rule.nodes);
  for (int node = 0; node < roots.size(); ++node) matrix.col(node).array() *= roots[node] * roots.array();
  ASSIGN_OR_RETURN(const Eigenpairs pairs, LargestEigenpairs(matrix, options.terms, interrupt));

  // Then sqrt(eigenvalue) phi(x) = sqrt(variance / share) sum over j of sqrt(w_j) v_j C(x_j, x).
  const Eigen::Index last = pairs.values.size() - 1;
  Eigen::MatrixXd coefficients = Eigen::MatrixXd::Zero(options.terms, roots.size());
  double kept = 0;
  for (int term = 0; term <= last; ++term) {
    const double share = pairs.values[last - term];
    if (!(share > kNumericalRank * pairs.values[last])) break;
    coefficients.row(term) =
        std::sqrt(options.variance) / std::sqrt(share) * roots.cwiseProduct(pairs.vectors.col(last - term));
    kept += share;
  }
  return std::make_shared<NystromField>(std::move(correlations), std::move(coefficients), std::min(kept, 1.0));
}

}  // namespace leeway
