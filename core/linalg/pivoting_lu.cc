#include "core/linalg/pivoting_lu.h"

#include <vector>

#include "Eigen/SparseLU"

namespace leeway {
namespace {

class EigenLu final : public PivotingLu, private Eigen::SparseLU<Eigen::SparseMatrix<double>> {
 public:
  EigenLu(const Eigen::SparseMatrix<double>& scaled, Eigen::VectorXd row_sizes) : row_sizes_(std::move(row_sizes)) {
    compute(scaled);
  }

  // Eigen leaves info() unset when it runs out of memory.
  bool ok() const { return m_factorizationIsOk; }

  Eigen::VectorXd Solve(const Eigen::VectorXd& b, bool transposed) const override {
    if (!transposed) return solve(Eigen::VectorXd(b.cwiseQuotient(row_sizes_)));
    Eigen::VectorXd x(b.size());
    // transpose() only makes a view, but is not declared const.
    x = const_cast<EigenLu*>(this)->transpose().solve(b);
    return x.cwiseQuotient(row_sizes_);
  }

  int64_t bytes() const override {
    return (nnzL() + nnzU() + m_mat.nonZeros()) * static_cast<int64_t>(sizeof(double) + sizeof(int));
  }

 private:
  Eigen::VectorXd row_sizes_;
};

}  // namespace

std::unique_ptr<PivotingLu> PivotingLu::Factorize(const SparsePattern& pattern, const Eigen::VectorXd& values,
                                                  const Eigen::VectorXd& row_sizes) {
  std::vector<Eigen::Triplet<double>> triplets;
  for (size_t entry = 0; entry < pattern.entries.size(); ++entry) {
    const auto [row, column] = pattern.entries[entry];
    triplets.emplace_back(row, column, values[entry] / row_sizes[row]);
    if (pattern.symmetric && row != column) triplets.emplace_back(column, row, values[entry] / row_sizes[column]);
  }
  Eigen::SparseMatrix<double> scaled(pattern.size, pattern.size);
  scaled.setFromTriplets(triplets.begin(), triplets.end());
  auto lu = std::make_unique<EigenLu>(scaled, row_sizes);
  if (!lu->ok()) return nullptr;
  return lu;
}

}  // namespace leeway
