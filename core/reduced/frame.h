// The vectors that a reduced model is written in, and every affine term projected on them.
#pragma once

#include <Eigen/Core>
#include <vector>

#include "absl/status/statusor.h"
#include "core/model/resources.h"
#include "core/random/philox.h"
#include "core/reduced/affine_operators.h"
#include "core/reduced/full_order.h"
#include "core/reduced/tall_products.h"

namespace leeway {

// With A a typical sample's matrix, M the lumped mass and W a matrix of random signs, the vectors are, in this order:
//
// - The state's probes Z = A^-T sqrt(M) W / sqrt(kProbes). For a residual r, |Z^T r| estimates the L2 norm of A^-1 r,
//   and so that of the error. Smetana, Zahm and Patera, "Randomized residual-based error estimators for parametrized
//   equations".
// - Unless A is symmetric, the adjoint's probes, with A^-1.
// - The lifts: each term's Dirichlet values, extended by A's equation.
// - The basis, which is orthonormal in M and 0 at Dirichlet vertices. It serves both the state and the adjoint.
class Frame {
 public:
  static constexpr int kProbes = 16;

  // A run of the vectors.
  struct Range {
    Eigen::Index first;
    Eigen::Index size;
  };

  // Has no basis yet. `typical` is a set of one sample, and `factors` has its matrix terms' factors. The operators must
  // outlive it.
  static absl::StatusOr<Frame> Create(const AffineOperators& operators, FullOrder& full, const SampleSet& typical,
                                      const Vector& factors, const StreamKey& key, const Resources& resources);

  Range state_probes() const { return {0, kProbes}; }
  Range adjoint_probes() const { return {operators_->symmetric ? 0 : kProbes, kProbes}; }
  Range lifts() const { return {adjoint_probes().first + kProbes, operators_->dirichlet_values.cols()}; }
  Range basis() const { return {lifts().first + lifts().size, vectors_.cols() - lifts().first - lifts().size}; }

  const AffineOperators& operators() const { return *operators_; }
  DenseBlock vectors(Range range) const { return vectors_.middleCols(range.first, range.size); }
  // The L2 norm of each column.
  Vector Norms(const DenseBlock& columns) const;

  // Takes the candidates that the basis misses most, as long as it misses at least `share` of what it does of the
  // first. They are scaled so that 1e-13 is negligible. After an error the frame is as it was.
  absl::Status Extend(Eigen::MatrixXd candidates, double share, Eigen::Index max_size);
  void Truncate(Eigen::Index basis_size) { Resize(basis().first + basis_size); }

  // The operators of the same names, with the frame's vectors in place of the vertices.
  const std::vector<Eigen::MatrixXd>& matrices() const { return matrices_; }
  const std::vector<Eigen::MatrixXd>& weighted_masses() const { return weighted_masses_; }
  const Eigen::MatrixXd& loads() const { return loads_; }
  const std::vector<Eigen::MatrixXd>& target_loads() const { return target_loads_; }

  // The load of each control under one gain term, tested with a range of the vectors.
  Eigen::MatrixXd ControlLoads(int term, Range tests, const DenseBlock& controls) const;
  // The transposed map, from adjoints in the basis to derivatives by the control.
  Eigen::MatrixXd ControlDerivatives(int term, const DenseBlock& adjoints) const;

 private:
  Frame(const AffineOperators& operators, const Resources& resources);

  void Resize(Eigen::Index size);
  absl::Status Append(const Eigen::MatrixXd& added);
  void ProjectForm(const SparseRows& form, bool symmetric, const Eigen::MatrixXd& added,
                   Eigen::MatrixXd& projected) const;
  void RemoveBasis(Eigen::MatrixXd& columns) const;

  const AffineOperators* operators_;
  Resources resources_;
  Eigen::MatrixXd vectors_;
  std::vector<Eigen::MatrixXd> matrices_;
  std::vector<Eigen::MatrixXd> weighted_masses_;
  Eigen::MatrixXd loads_;
  std::vector<Eigen::MatrixXd> target_loads_;
  // Only for actuators; for other controls each would be as large as the frame.
  std::vector<Eigen::MatrixXd> control_loads_;
};

}  // namespace leeway
