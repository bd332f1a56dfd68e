#include "core/reduced/frame.h"

#include <cmath>

#include "base/status.h"

namespace leeway {
namespace {

constexpr double kNegligibleRemainder = 1e-13;

Eigen::MatrixXd RandomLoads(const Vector& masses, const StreamKey& key) {
  Eigen::MatrixXd loads(masses.size(), Frame::kProbes);
  for (Eigen::Index vertex = 0; vertex < masses.size(); ++vertex) {
    const uint64_t signs = RandomBits(key, vertex, 0)[0];
    const double size = std::sqrt(masses[vertex] / Frame::kProbes);
    for (int probe = 0; probe < Frame::kProbes; ++probe)
      loads(vertex, probe) = (signs >> probe) % 2 == 0 ? size : -size;
  }
  return loads;
}

}  // namespace

Frame::Frame(const AffineOperators& operators, const Resources& resources)
    : operators_(&operators),
      resources_(resources),
      matrices_(operators.matrices.size()),
      weighted_masses_(operators.weighted_masses.size()),
      target_loads_(operators.target_loads.size()),
      control_loads_(operators.actuators ? operators.control_loads.size() : 0) {}

absl::StatusOr<Frame> Frame::Create(const AffineOperators& operators, FullOrder& full, const SampleSet& typical,
                                    const Vector& factors, const StreamKey& key, const Resources& resources) {
  Frame frame(operators, resources);
  const Eigen::MatrixXd random = RandomLoads(operators.masses, key);
  for (const bool transposed : {true, false}) {
    ASSIGN_OR_RETURN(const Eigen::MatrixXd probes, full.Invert(typical, random, transposed));
    RETURN_IF_ERROR(frame.Append(probes));
    if (operators.symmetric) break;
  }
  const Eigen::MatrixXd& values = operators.dirichlet_values;
  Eigen::MatrixXd couplings = Eigen::MatrixXd::Zero(values.rows(), values.cols());
  for (Eigen::Index term = 0; term < factors.size(); ++term) {
    RETURN_IF_ERROR(resources.interrupt->Check());
    couplings += factors[term] * Eigen::MatrixXd(operators.matrices[term] * values);
  }
  ASSIGN_OR_RETURN(const Eigen::MatrixXd inside, full.Invert(typical, couplings, /*transposed=*/false));
  RETURN_IF_ERROR(frame.Append(values - inside));
  return frame;
}

Vector Frame::Norms(const DenseBlock& columns) const {
  Vector norms(columns.cols());
  for (Eigen::Index i = 0; i < norms.size(); ++i)
    norms[i] = std::sqrt(columns.col(i).cwiseAbs2().dot(operators_->masses));
  return norms;
}

void Frame::RemoveBasis(Eigen::MatrixXd& columns) const {
  const DenseBlock known = vectors(basis());
  columns -= Combinations(known, InnerProducts(known, operators_->masses.asDiagonal() * columns));
}

// Gram-Schmidt with pivoting, and once more on what it has chosen, since a small remainder is not quite orthogonal.
absl::Status Frame::Extend(Eigen::MatrixXd candidates, double share, Eigen::Index max_size) {
  const auto remove = [&](const DenseBlock& unit, Eigen::Ref<Eigen::MatrixXd> from) {
    const Vector weighted = operators_->masses.cwiseProduct(unit.col(0));
    for (auto column : from.colwise()) column -= weighted.dot(column) * unit.col(0);
  };
  RemoveBasis(candidates);
  RETURN_IF_ERROR(resources_.interrupt->Check());
  const auto room = std::min(max_size, static_cast<Eigen::Index>(operators_->free.sum())) - basis().size;
  double least = kNegligibleRemainder;
  Eigen::Index count = 0;
  for (; count < std::min(candidates.cols(), room); ++count) {
    Eigen::Index best = 0;
    const double remainder = Norms(candidates.rightCols(candidates.cols() - count)).maxCoeff(&best);
    if (!(remainder > least)) break;
    least = std::max(least, share * remainder);
    candidates.col(count).swap(candidates.col(count + best));
    candidates.col(count) /= remainder;
    remove(candidates.col(count), candidates.rightCols(candidates.cols() - count - 1));
  }
  candidates.conservativeResize(Eigen::NoChange, count);
  RemoveBasis(candidates);
  for (Eigen::Index i = 0; i < count; ++i) {
    const double remainder = Norms(candidates.col(i))[0];
    // What loses so much again was only rounding.
    if (!(remainder > 0.5)) count = i;
    candidates.col(i) /= remainder;
    if (i < count) remove(candidates.col(i), candidates.rightCols(candidates.cols() - i - 1));
  }
  return Append(candidates.leftCols(count));
}

void Frame::Resize(Eigen::Index size) {
  vectors_.conservativeResize(operators_->masses.size(), size);
  for (Eigen::MatrixXd& matrix : matrices_) matrix.conservativeResize(size, size);
  for (Eigen::MatrixXd& matrix : weighted_masses_) matrix.conservativeResize(size, size);
  loads_.conservativeResize(operators_->loads.rows(), size);
  for (size_t i = 0; i < target_loads_.size(); ++i)
    target_loads_[i].conservativeResize(operators_->target_loads[i].rows(), size);
  for (size_t i = 0; i < control_loads_.size(); ++i)
    control_loads_[i].conservativeResize(operators_->control_loads[i].rows(), size);
}

absl::Status Frame::Append(const Eigen::MatrixXd& added) {
  const AffineOperators& operators = *operators_;
  const Eigen::Index count = added.cols();
  if (count == 0) return absl::OkStatus();
  const Eigen::Index before = vectors_.cols();
  Resize(before + count);
  vectors_.rightCols(count) = added;
  loads_.rightCols(count) = operators.loads * added;
  for (size_t i = 0; i < target_loads_.size(); ++i)
    target_loads_[i].rightCols(count) = operators.target_loads[i] * added;
  for (size_t i = 0; i < control_loads_.size(); ++i)
    control_loads_[i].rightCols(count) = operators.control_loads[i] * added;
  const auto project = [&](int64_t task, Vector&) {
    if (task < std::ssize(matrices_)) {
      ProjectForm(operators.matrices[task], operators.symmetric, added, matrices_[task]);
    } else {
      task -= std::ssize(matrices_);
      ProjectForm(operators.weighted_masses[task], /*symmetric=*/true, added, weighted_masses_[task]);
    }
    return resources_.interrupt->Check();
  };
  absl::Status status =
      resources_.executor->Sum(std::ssize(matrices_) + std::ssize(weighted_masses_), 0, project).status();
  if (!status.ok()) Resize(before);
  return status;
}

void Frame::ProjectForm(const SparseRows& form, bool symmetric, const Eigen::MatrixXd& added,
                        Eigen::MatrixXd& projected) const {
  const Eigen::MatrixXd columns = InnerProducts(vectors_, form * added);
  projected.bottomRows(added.cols()) =
      (symmetric ? columns : InnerProducts(vectors_, form.transpose() * added)).transpose();
  projected.rightCols(added.cols()) = columns;
}

Eigen::MatrixXd Frame::ControlLoads(int term, Range tests, const DenseBlock& controls) const {
  if (operators_->actuators) return InnerProducts(control_loads_[term].middleCols(tests.first, tests.size), controls);
  return InnerProducts(vectors(tests), operators_->control_loads[term].transpose() * controls);
}

Eigen::MatrixXd Frame::ControlDerivatives(int term, const DenseBlock& adjoints) const {
  if (operators_->actuators) return Combinations(control_loads_[term].rightCols(basis().size), adjoints);
  return operators_->control_loads[term] * Combinations(vectors(basis()), adjoints);
}

}  // namespace leeway
