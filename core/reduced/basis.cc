#include "core/reduced/basis.h"

#include <algorithm>
#include <limits>

#include "base/status.h"
#include "core/lanes/lane_view.h"
#include "core/random/draws.h"

namespace leeway {
namespace {

constexpr int kSeedVectors = 4;
// Of one round's snapshots, those that the basis misses less than this share of the worst are left to later rounds.
constexpr double kShareOfWorst = 0.05;

}  // namespace

absl::StatusOr<std::unique_ptr<Basis>> Basis::Create(const AffineProblem& problem, PdeModel& full,
                                                     const SampleSetPtr& training, const StreamKey& key, int max_size) {
  const Resources& resources = full.runner().resources();
  std::unique_ptr<Basis> basis(new Basis(problem));
  ASSIGN_OR_RETURN(basis->full_, FullOrder::Create(full.basis(), full.formulas(), resources));
  ASSIGN_OR_RETURN(basis->operators_, AffineOperators::Assemble(problem, full.basis()));
  basis->ChooseTypical(training);
  RETURN_IF_ERROR(basis->PlanScreens(full, *training));
  ASSIGN_OR_RETURN(basis->frame_, Frame::Create(basis->operators_, *basis->full_, basis->typical(),
                                                basis->Factors(problem.matrix, basis->typical()), key, resources));
  RETURN_IF_ERROR(basis->Seed(full.space(), key, std::min(kSeedVectors, max_size / 4)));
  return basis;
}

Eigen::MatrixXd Basis::Factors(const AffineTerms& terms, const SampleSet& samples) const {
  Eigen::MatrixXd factors(terms.size(), samples.size());
  LaneArray variables;
  LaneArray values(terms.size());
  for (int64_t sample = 0; sample < samples.size(); ++sample) {
    if (sample % LaneCount() == 0) {
      FillLanes(samples, sample, problem_.shapes.inputs->variable_count(), variables);
      terms.Evaluate(variables.data(), values.data());
    }
    factors.col(sample) = LaneOf(values, sample % LaneCount());
  }
  return factors;
}

void Basis::ChooseTypical(const SampleSetPtr& training) {
  Eigen::MatrixXd factors = Factors(problem_.matrix, *training);
  for (Eigen::Index term = 0; term < factors.rows(); ++term) {
    factors.row(term) = operators_.matrices[term].norm() * (factors.row(term).array() - factors.row(term).mean());
  }
  Eigen::Index nearest = 0;
  factors.colwise().squaredNorm().minCoeff(&nearest);
  const std::optional<SampleSet::Origin> origin = training->origin(nearest);
  typical_ =
      Subset(SampleSetPtr(training, origin ? origin->rule : training.get()), {origin ? origin->index : nearest}, {});
}

absl::Status Basis::PlanScreens(const PdeModel& full, const SampleSet& training) {
  const Formulas& shapes = problem_.shapes;
  const auto plan = [&](const Formula& formula, const AffineTerms& terms, const MeshQuadrature& sites, double least,
                        std::optional<RangeScreen>& screen) -> absl::Status {
    ASSIGN_OR_RETURN(const Eigen::MatrixXd table, TabulateShapes(formula, terms, sites, shapes));
    screen.emplace(table, Factors(terms, training).rowwise().norm(), least);
    return shapes.interrupt->Check();
  };
  if (full.formulas().diffusion.expression.is_random()) {
    RETURN_IF_ERROR(plan(shapes.diffusion, problem_.matrix, MeshQuadrature::AtCentroids(full.mesh()),
                         std::numeric_limits<double>::min(), diffusion_screen_));
  }
  if (!full.formulas().weight.expression.is_random()) return absl::OkStatus();
  return plan(shapes.weight, problem_.weight, MeshQuadrature::OnCells(full.mesh()), 0, weight_screen_);
}

bool Basis::InRange(const LaneArray& matrix_factors, const LaneArray& weight_factors, LaneArray& scratch) const {
  return (!diffusion_screen_ || diffusion_screen_->Passes(matrix_factors, scratch)) &&
         (!weight_screen_ || weight_screen_->Passes(weight_factors, scratch));
}

// The states of a power iteration on the typical sample's Hessian.
absl::Status Basis::Seed(const ControlSpace& space, const StreamKey& key, int count) {
  const auto sum = [&](const AffineTerms& terms, const std::vector<SparseRows>& matrices, Eigen::Index rows) {
    const Vector factors = Factors(terms, typical());
    SparseRows total(rows, operators_.masses.size());
    for (Eigen::Index term = 0; term < factors.size(); ++term) total += factors[term] * matrices[term];
    return total;
  };
  const SparseRows load = sum(problem_.gain, operators_.control_loads, space.size());
  const SparseRows mass = sum(problem_.weight, operators_.weighted_masses, operators_.masses.size());
  Vector direction(space.size());
  for (Eigen::Index i = 0; i < direction.size(); ++i) direction[i] = UniformAt(key, i, 1);
  Eigen::MatrixXd states = Eigen::MatrixXd::Zero(mass.rows(), count);
  for (auto state : states.colwise()) {
    ASSIGN_OR_RETURN(state, full_->Invert(typical(), load.transpose() * direction, /*transposed=*/false));
    const double norm = frame_->Norms(state)[0];
    if (!std::isnormal(norm)) {
      state.setZero();
      break;
    }
    state /= norm;
    ASSIGN_OR_RETURN(const Vector adjoint, full_->Invert(typical(), mass * state, /*transposed=*/true));
    direction = space.Riesz(load * adjoint).normalized();
  }
  return frame_->Extend(std::move(states), kShareOfWorst * kShareOfWorst, count);
}

absl::Status Basis::AddSnapshots(const SampleSet& samples, const Vector& u, const Eigen::MatrixXd& scales,
                                 int max_size) {
  ASSIGN_OR_RETURN(Snapshots snapshots, full_->Solve(samples, u));
  if (frame_->lifts().size > 0) {
    const Eigen::MatrixXd lifted = Factors(problem_.load, samples)(operators_.lifted_terms, Eigen::all);
    snapshots.states =
        operators_.free.asDiagonal() * (snapshots.states - Combinations(frame_->vectors(frame_->lifts()), lifted));
  }
  Eigen::MatrixXd candidates(snapshots.states.rows(), 2 * samples.size());
  const auto inverse = [](double scale) { return std::isnormal(scale) ? 1 / scale : 0; };
  for (int64_t i = 0; i < samples.size(); ++i) {
    candidates.col(2 * i) = inverse(scales(0, i)) * snapshots.states.col(i);
    candidates.col(2 * i + 1) = inverse(scales(1, i)) * snapshots.adjoints.col(i);
  }
  return frame_->Extend(std::move(candidates), kShareOfWorst, max_size);
}

}  // namespace leeway
