#include "core/reduced/reduced_model.h"

#include <algorithm>
#include <cmath>

#include "base/status.h"
#include "core/lanes/lane_view.h"
#include "core/reduced/dense_kernels.h"

namespace leeway {
namespace {

// Factors that no longer fit the cache take about as long to store and fetch as to compute.
constexpr int64_t kMostStoredBytes = int64_t{64} << 20;

void ApplyGain(const Eigen::MatrixXd& loads, const BlockView& view) {
  view.work.load.Resize(loads.rows());
  MultiplyDense(ViewOf(loads), view.block.gain.data(), view.work.load.data());
}

// Into the columns of the block's samples.
void CopyLanes(const BlockView& view, const LaneArray& from, Eigen::Ref<Eigen::MatrixXd> to) {
  for (int lane = view.first_lane; lane < view.end_lane; ++lane) {
    to.col(view.offset + lane) = LaneOf(from.data(), to.rows(), lane);
  }
}

}  // namespace

absl::StatusOr<std::unique_ptr<ReducedModel>> ReducedModel::Create(PdeModel& full) {
  ASSIGN_OR_RETURN(AffineProblem problem, AffineProblem::Split(full.mesh(), full.formulas()));
  return std::unique_ptr<ReducedModel>(new ReducedModel(full, std::move(problem)));
}

absl::Status ReducedModel::Adopt(std::shared_ptr<const Basis> basis, const Vector& u) {
  const Resources& resources = full_.runner().resources();
  blocks_.reset();
  store_.emplace(
      std::make_shared<StorageBudget>(StorageBudget{std::min(resources.memory_budget_bytes, kMostStoredBytes)}));
  basis_ = std::move(basis);
  ASSIGN_OR_RETURN(system_, ReducedSystem::Create(problem_, frame(), *resources.interrupt));
  blocks_.emplace(BlockSource{system_->block_bytes(), std::bind_front(&ReducedModel::Prepare, this)},
                  *full_.formulas().inputs, *store_, resources);
  const auto on_mesh = [&](const Vector& state) {
    const Eigen::Index targets = problem_.target.size();
    return IntegrateMisfit(problem_, full_.mesh(), ToVertices(state.head(state.size() - targets)), state.tail(targets));
  };
  const auto centre = [&](const BlockView& view, const LaneValues& values, Vector&) {
    typical_value_ = values[0];
    return system_->CentreOn(view.work.state, on_mesh);
  };
  return VisitStates(Batch::All(basis_->typical()), ControlLoads(u, /*with_probes=*/false), 0, centre).status();
}

void ReducedModel::Release(const SampleSet& rule) {
  kept_.erase(rule.id());
  if (store_) store_->Release(rule);
}

absl::StatusOr<RefinedModel> ReducedModel::Refine() const {
  return absl::FailedPreconditionError("a reduced basis belongs to one mesh, and cannot be refined");
}

// The full model puts a fault into words.
absl::Status ReducedModel::Prepare(const SampleSet& samples, int64_t first, const Interrupt& interrupt,
                                   SampleBlock& block, Workspace& work) const {
  FillLanes(samples, first, full_.formulas().inputs->variable_count(), work.variables);
  RETURN_IF_ERROR(system_->Prepare(interrupt, block, work));
  if (block.faults == LaneFaults{} && basis_->InRange(work.load, block.tracking.weight, work.scratch))
    return absl::OkStatus();
  ASSIGN_OR_RETURN(const LaneFaults faults, basis_->FindFaults(samples, first));
  for (int lane = 0; lane < kMaxLanes; ++lane) {
    if (!faults[lane].empty()) block.faults[lane] = faults[lane];
  }
  return absl::OkStatus();
}

// A column for each gain term.
Eigen::MatrixXd ReducedModel::ControlLoads(const DenseBlock& u, bool with_probes) const {
  Eigen::MatrixXd loads(with_probes ? system_->load_size() : system_->size(), problem_.gain.size());
  for (int term = 0; term < problem_.gain.size(); ++term) {
    loads.col(term).head(system_->size()) = frame().ControlLoads(term, frame().basis(), u);
    if (with_probes) loads.col(term).tail(Frame::kProbes) = frame().ControlLoads(term, frame().state_probes(), u);
  }
  return loads;
}

absl::StatusOr<Vector> ReducedModel::VisitStates(const Batch& batch, const Eigen::MatrixXd& loads, Eigen::Index width,
                                                 const StateVisit& visit) {
  return blocks_->Sum({.batch = batch}, width, [&](const BlockView& view, Vector& sum) -> absl::Status {
    Workspace& work = view.work;
    ApplyGain(loads, view);
    RETURN_IF_ERROR(system_->SolveState(view.block, work.load, work.state));
    LaneValues values = system_->Track(view.block, work.state, work.adjoint, work.scratch);
    RETURN_IF_ERROR(blocks_->CheckValues(batch, view, values));
    return visit(view, values, sum);
  });
}

absl::StatusOr<PassResult> ReducedModel::RunPass(Pass pass) {
  if (!blocks_) return absl::InternalError("the reduced model has no basis yet");
  const std::optional<SampleSet::Origin> origin = pass.batch.set->origin(pass.batch.begin);
  for (const SampleSet* set : {pass.batch.set, origin ? origin->rule : nullptr}) {
    if (set != nullptr && kept_.contains(set->id())) store_->Keep(*set);
  }
  switch (pass.kind) {
    case PassKind::kValue:
    case PassKind::kGradient:
      return SumMoments(pass);
    case PassKind::kProduct:
      return SumProducts(pass);
    case PassKind::kEachProduct:
      return ListProducts(pass);
    default:
      return ListTerms(pass);
  }
}

absl::StatusOr<PassResult> ReducedModel::SumMoments(const Pass& pass) {
  const bool with_gradient = pass.kind == PassKind::kGradient;
  const auto visit = [&](const BlockView& view, const LaneValues& values, Vector& sum) -> absl::Status {
    AddMoments(view, values, typical_value_, sum);
    if (!with_gradient) return absl::OkStatus();
    RETURN_IF_ERROR(system_->SolveAdjoint(view.block, view.work.adjoint));
    AddDerivatives(view, sum.data() + PassSum::kMoments);
    return absl::OkStatus();
  };
  ASSIGN_OR_RETURN(const Vector sum,
                   VisitStates(pass.batch, ControlLoads(AsVector(pass.control), /*with_probes=*/false),
                               PassSum::kMoments + (with_gradient ? derivative_width() : 0), visit));
  return PassResult{.sum = with_gradient ? WithControlDerivative(sum, PassSum::kMoments) : sum,
                    .value_at_zero = typical_value_};
}

absl::StatusOr<PassResult> ReducedModel::SumProducts(const Pass& pass) {
  const Eigen::MatrixXd loads = ControlLoads(AsVector(pass.control), /*with_probes=*/false);
  const auto visit = [&](const BlockView& view, Vector& sum) -> absl::Status {
    ApplyGain(loads, view);
    RETURN_IF_ERROR(system_->SolveCurvature(view.block, view.work.load, view.work.adjoint));
    for (const double weight : view.weights) sum[PassSum::kWeight] += weight;
    AddDerivatives(view, sum.data() + 1);
    return absl::OkStatus();
  };
  ASSIGN_OR_RETURN(const Vector sum, blocks_->Sum(pass, 1 + derivative_width(), visit));
  return PassResult{.sum = WithControlDerivative(sum, 1)};
}

absl::StatusOr<PassResult> ReducedModel::ListTerms(const Pass& pass) {
  const bool with_gradients = pass.kind == PassKind::kEachGradient;
  PassResult result{.values = Vector::Zero(pass.batch.size())};
  Eigen::MatrixXd derivatives(derivative_width(), with_gradients ? pass.batch.size() : 0);
  const auto visit = [&](const BlockView& view, const LaneValues& values, Vector&) -> absl::Status {
    for (int lane = view.first_lane; lane < view.end_lane; ++lane) result.values[view.offset + lane] = values[lane];
    if (!with_gradients) return absl::OkStatus();
    RETURN_IF_ERROR(system_->SolveAdjoint(view.block, view.work.adjoint));
    CopyDerivatives(view, derivatives);
    return absl::OkStatus();
  };
  RETURN_IF_ERROR(
      VisitStates(pass.batch, ControlLoads(AsVector(pass.control), /*with_probes=*/false), 0, visit).status());
  if (with_gradients) result.columns = ToGradients(derivatives);
  return result;
}

absl::StatusOr<PassResult> ReducedModel::ListProducts(const Pass& pass) {
  const auto directions = Eigen::MatrixXd::Map(pass.directions.data(), space().size(), pass.batch.size());
  std::vector<Eigen::MatrixXd> loads(problem_.gain.size());
  for (int term = 0; term < problem_.gain.size(); ++term)
    loads[term] = frame().ControlLoads(term, frame().basis(), directions);
  Eigen::MatrixXd derivatives(derivative_width(), pass.batch.size());
  const auto visit = [&](const BlockView& view, Vector&) -> absl::Status {
    LaneArray& load = view.work.load;
    load.Resize(system_->size());
    load.SetZero();
    for (int lane = view.first_lane; lane < view.end_lane; ++lane) {
      for (int term = 0; term < problem_.gain.size(); ++term) {
        LaneOf(load, lane) += view.block.gain.at(term, lane) * loads[term].col(view.offset + lane);
      }
    }
    RETURN_IF_ERROR(system_->SolveCurvature(view.block, load, view.work.adjoint));
    CopyDerivatives(view, derivatives);
    return absl::OkStatus();
  };
  RETURN_IF_ERROR(blocks_->Sum(pass, 0, visit).status());
  return PassResult{.columns = ToGradients(derivatives)};
}

void ReducedModel::AddDerivatives(const BlockView& view, double* sum) const {
  for (int term = 0; term < problem_.gain.size(); ++term) {
    LaneValues weights = view.weights;
    for (int lane = view.first_lane; lane < view.end_lane; ++lane) {
      if (weights[lane] != 0) weights[lane] *= view.block.gain.at(term, lane);
    }
    AddWeightedLanes(weights, view.work.adjoint.data(), std::span(sum + term * system_->size(), system_->size()));
  }
}

void ReducedModel::CopyDerivatives(const BlockView& view, Eigen::MatrixXd& derivatives) const {
  const int64_t size = system_->size();
  for (int lane = view.first_lane; lane < view.end_lane; ++lane) {
    for (int term = 0; term < problem_.gain.size(); ++term) {
      derivatives.col(view.offset + lane).segment(term * size, size) =
          view.block.gain.at(term, lane) * LaneOf(view.work.adjoint, lane).head(size);
    }
  }
}

Eigen::MatrixXd ReducedModel::ToControl(const DenseBlock& derivatives) const {
  Eigen::MatrixXd sum = Eigen::MatrixXd::Zero(space().size(), derivatives.cols());
  for (int term = 0; term < problem_.gain.size(); ++term) {
    sum += frame().ControlDerivatives(term, derivatives.middleRows(term * system_->size(), system_->size()));
  }
  return sum;
}

Vector ReducedModel::WithControlDerivative(const Vector& sum, Eigen::Index head) const {
  Vector result(head + space().size());
  result.head(head) = sum.head(head);
  result.tail(space().size()) = ToControl(sum.tail(derivative_width()));
  return result;
}

Eigen::MatrixXd ReducedModel::ToGradients(const Eigen::MatrixXd& derivatives) const {
  Eigen::MatrixXd gradients = ToControl(derivatives);
  for (auto gradient : gradients.colwise()) gradient = space().Riesz(gradient);
  return gradients;
}

// From the coefficients of the basis and of the lifts.
Eigen::MatrixXd ReducedModel::ToVertices(const DenseBlock& states) const {
  return Combinations(frame().vectors(frame().basis()), states.topRows(system_->size())) +
         Combinations(frame().vectors(frame().lifts()), states.bottomRows(frame().lifts().size));
}

// The coefficients' moments are taken about the first sample's, so that a small spread keeps its digits.
absl::StatusOr<StateStatistics> ReducedModel::GatherStates(const Batch& batch, const Vector& u) {
  const Eigen::Index size = system_->size() + frame().lifts().size;
  const Eigen::MatrixXd loads = ControlLoads(u, /*with_probes=*/false);
  Vector origin = Vector::Zero(size);
  Eigen::MatrixXd moments;
  // Adds the products of (state - origin, 1) with itself.
  const auto visit = [&](const BlockView& view, const LaneValues&, Vector& sum) {
    Eigen::MatrixXd rooted(size + 1, view.end_lane - view.first_lane);
    for (int lane = view.first_lane; lane < view.end_lane; ++lane) {
      auto column = rooted.col(lane - view.first_lane);
      column.head(size) = LaneOf(view.work.state, lane).head(size) - origin;
      column[size] = 1;
      column *= std::sqrt(view.weights[lane]);
    }
    sum.reshaped(size + 1, size + 1).noalias() += rooted * rooted.transpose();
    return absl::OkStatus();
  };
  for (const int64_t end : {batch.begin + 1, batch.end}) {
    ASSIGN_OR_RETURN(const Vector sum, VisitStates({.set = batch.set, .begin = batch.begin, .end = end}, loads,
                                                   (size + 1) * (size + 1), visit));
    moments = sum.reshaped(size + 1, size + 1);
    if (moments(size, size) > 0) moments /= double{moments(size, size)};
    origin += moments.col(size).head(size);
  }
  const Vector shift = moments.col(size).head(size);
  const Eigen::MatrixXd covariance = moments.topLeftCorner(size, size) - shift * shift.transpose();
  StateStatistics statistics{.mean = ToVertices(origin), .stddev = Vector::Zero(full_.mesh().vertex_count())};
  for (Eigen::Index first = 0; first < size; first += kMaxLanes) {
    RETURN_IF_ERROR(full_.formulas().interrupt->Check());
    const Eigen::MatrixXd spread =
        ToVertices(covariance.middleCols(first, std::min<Eigen::Index>(kMaxLanes, size - first)));
    for (Eigen::Index i = first; i < first + spread.cols(); ++i) {
      const Eigen::Index vector =
          i < system_->size() ? frame().basis().first + i : frame().lifts().first + i - system_->size();
      statistics.stddev += spread.col(i - first).cwiseProduct(frame().vectors({vector, 1}));
    }
  }
  statistics.stddev = statistics.stddev.cwiseMax(0).cwiseSqrt();
  if (!moments.allFinite()) return StateOverflow();
  return statistics;
}

absl::StatusOr<Residuals> ReducedModel::FindResiduals(const SampleSet& samples, const Vector& u) {
  constexpr int kProbes = Frame::kProbes;
  Residuals residuals{Eigen::MatrixXd(2 * kProbes, samples.size()), Eigen::MatrixXd(2, samples.size()),
                      Eigen::MatrixXd(2, samples.size())};
  const Vector lift_norms = frame().Norms(frame().vectors(frame().lifts()));
  const auto visit = [&](const BlockView& view, const LaneValues&, Vector&) -> absl::Status {
    Workspace& work = view.work;
    RETURN_IF_ERROR(system_->SolveAdjoint(view.block, work.adjoint));
    ReducedSystem::Sketch state = system_->SketchState(view.block, work.load, work.state);
    ReducedSystem::Sketch adjoint = system_->SketchAdjoint(view.block, work.state, work.adjoint);
    LaneArray untargeted = system_->SketchUntargeted(view.block, work.state);
    CopyLanes(view, state.residual, residuals.sketches.topRows(kProbes));
    CopyLanes(view, adjoint.residual, residuals.sketches.bottomRows(kProbes));
    for (int lane = view.first_lane; lane < view.end_lane; ++lane) {
      const auto lifts = LaneOf(work.state, lane).segment(system_->size(), lift_norms.size());
      residuals.norms.col(view.offset + lane) << LaneOf(state.right_side, lane).norm(),
          LaneOf(adjoint.right_side, lane).norm();
      residuals.gross_norms.col(view.offset + lane) << lifts.cwiseAbs().dot(lift_norms),
          LaneOf(untargeted, lane).norm();
    }
    return absl::OkStatus();
  };
  RETURN_IF_ERROR(VisitStates(Batch::All(samples), ControlLoads(u, /*with_probes=*/true), 0, visit).status());
  if (!std::isfinite(residuals.sketches.squaredNorm() + residuals.norms.squaredNorm())) return StateOverflow();
  return residuals;
}

absl::StatusOr<Snapshots> ReducedModel::Reconstruct(const SampleSet& samples, const Vector& u) {
  Eigen::MatrixXd states(system_->size() + frame().lifts().size, samples.size());
  Eigen::MatrixXd adjoints(system_->size(), samples.size());
  const auto visit = [&](const BlockView& view, const LaneValues&, Vector&) -> absl::Status {
    RETURN_IF_ERROR(system_->SolveAdjoint(view.block, view.work.adjoint));
    CopyLanes(view, view.work.state, states);
    CopyLanes(view, view.work.adjoint, adjoints);
    return absl::OkStatus();
  };
  RETURN_IF_ERROR(VisitStates(Batch::All(samples), ControlLoads(u, /*with_probes=*/false), 0, visit).status());
  return Snapshots{ToVertices(states), Combinations(frame().vectors(frame().basis()), adjoints)};
}

}  // namespace leeway
