#include "core/reduced/reduced_system.h"

#include <algorithm>
#include <cmath>

#include "base/status.h"
#include "core/lanes/lane_view.h"
#include "core/model/pass.h"
#include "core/reduced/dense_kernels.h"

namespace leeway {
namespace {

// A sum that is a smaller share of its terms has lost too many digits, as when 300 K is held to a hundredth.
constexpr double kLeastUncancelledShare = 1e-6;

constexpr const char* kUnusableFactor = "reduced_basis splits a coefficient into terms of which one is not finite";
constexpr const char* kSingularProjection = "the matrix that reduced_basis makes of the state equation is singular";

std::vector<Eigen::Index> IndicesOf(std::initializer_list<Frame::Range> ranges) {
  std::vector<Eigen::Index> indices;
  for (const Frame::Range& range : ranges) {
    for (Eigen::Index i = 0; i < range.size; ++i) indices.push_back(range.first + i);
  }
  return indices;
}

// y += the sum over the terms of factor * matrix * x, with the matrices cut to so many rows and columns.
void AddTerms(const std::vector<Eigen::MatrixXd>& terms, const double* factors, Eigen::Index rows, Eigen::Index columns,
              const double* x, double* y) {
  for (size_t term = 0; term < terms.size(); ++term) {
    AddDenseProduct(factors + term * LaneCount(), ViewOf(terms[term].topLeftCorner(rows, columns)), x, y);
  }
}

void CopyEntries(int64_t count, const double* from, double* to) { std::copy_n(from, count * LaneCount(), to); }

LaneArray ZeroSketch() {
  LaneArray sketch(Frame::kProbes);
  sketch.SetZero();
  return sketch;
}

}  // namespace

ReducedSystem::ReducedSystem(const AffineProblem& problem, const Frame& frame)
    : problem_(problem),
      size_(frame.basis().size),
      lifted_terms_(frame.operators().lifted_terms),
      state_size_(size_ + frame.lifts().size + problem.target.size()),
      minus_centre_(Vector::Zero(state_size_)) {
  const auto basis = IndicesOf({frame.basis()});
  const auto tests = IndicesOf({frame.basis(), frame.state_probes()});
  const auto trials = IndicesOf({frame.basis(), frame.lifts()});
  const auto adjoint_probes = IndicesOf({frame.adjoint_probes()});
  loads_ = frame.loads()(Eigen::all, tests).transpose();
  for (const Eigen::MatrixXd& matrix : frame.matrices()) {
    lift_loads_.emplace_back(-matrix(tests, IndicesOf({frame.lifts()})));
    state_residuals_.emplace_back(-matrix(IndicesOf({frame.state_probes()}), basis));
    adjoint_residuals_.emplace_back(-matrix(basis, adjoint_probes).transpose());
  }
  const Eigen::Index known = std::ssize(trials);
  const Eigen::Index targets = problem.target.size();
  for (int term = 0; term < problem.weight.size(); ++term) {
    const Eigen::MatrixXd& mass = frame.weighted_masses()[term];
    const Eigen::MatrixXd target_loads = -frame.target_loads()[term];
    Eigen::MatrixXd& form = tracking_.emplace_back(Eigen::MatrixXd::Zero(state_size_ + 1, state_size_ + 1));
    form.topLeftCorner(known, known) = mass(trials, trials);
    form.block(known, 0, targets, known) = target_loads(Eigen::all, trials);
    form.block(0, known, known, targets) = target_loads(Eigen::all, trials).transpose();
    form.block(known, known, targets, targets) = frame.operators().target_products[term];
    Eigen::MatrixXd& load = adjoint_loads_.emplace_back(Frame::kProbes, state_size_);
    load.leftCols(known) = mass(adjoint_probes, trials);
    load.rightCols(targets) = target_loads(Eigen::all, adjoint_probes).transpose();
  }
}

absl::StatusOr<std::unique_ptr<ReducedSystem>> ReducedSystem::Create(const AffineProblem& problem, const Frame& frame,
                                                                     const Interrupt& interrupt) {
  std::unique_ptr<ReducedSystem> system(new ReducedSystem(problem, frame));
  RETURN_IF_ERROR(system->PlanMatrix(frame, interrupt));
  if (problem.matrix.random()) return system;
  LaneArray factors(problem.matrix.size());
  LaneArray entries;
  problem.matrix.Evaluate(nullptr, factors.data());
  RETURN_IF_ERROR(system->Factorize(factors, interrupt, entries, system->shared_));
  return system;
}

// The sparse solver takes a full pattern as one panel. Its unknowns are named so that its order is that of the basis.
absl::Status ReducedSystem::PlanMatrix(const Frame& frame, const Interrupt& interrupt) {
  SparsePattern pattern{.size = static_cast<int32_t>(size_), .symmetric = frame.operators().symmetric};
  for (int32_t column = 0; column < pattern.size; ++column) {
    for (int32_t row = pattern.symmetric ? column : 0; row < pattern.size; ++row)
      pattern.entries.push_back({row, column});
  }
  ASSIGN_OR_RETURN(solver_, LaneSolver::Analyze(pattern, interrupt));
  const std::span<const int32_t> positions = solver_->positions();
  entries_.resize(std::ssize(pattern.entries), problem_.matrix.size());
  for (Eigen::Index term = 0; term < entries_.cols(); ++term) {
    const auto matrix = frame.matrices()[term].bottomRightCorner(size_, size_);
    for (Eigen::Index entry = 0; entry < entries_.rows(); ++entry) {
      entries_(entry, term) = matrix(positions[pattern.entries[entry].row], positions[pattern.entries[entry].column]);
    }
  }
  return absl::OkStatus();
}

int64_t ReducedSystem::block_bytes() const {
  const int64_t entries = load_size() + problem_.term_count();
  return sizeof(SampleBlock) + (shared_ ? 0 : solver_->factor_bytes()) + entries * LaneCount() * sizeof(double);
}

absl::Status ReducedSystem::CentreOn(const LaneArray& state,
                                     const std::function<absl::StatusOr<Vector>(const Vector&)>& on_mesh) {
  const Vector centre = LaneOf(state.data(), state_size_, 0);
  if (!centre.allFinite()) return absl::OkStatus();
  minus_centre_ = -centre;
  bool cancels = false;
  for (Eigen::MatrixXd& form : tracking_) {
    const Vector slope = form.topLeftCorner(state_size_, state_size_) * centre;
    form.col(state_size_).head(state_size_) = slope;
    form.row(state_size_).head(state_size_) = slope;
    form(state_size_, state_size_) = slope.dot(centre);
    const double gross = centre.cwiseAbs2().dot(form.diagonal().head(state_size_).cwiseAbs());
    cancels |= std::abs(form(state_size_, state_size_)) < kLeastUncancelledShare * gross;
  }
  if (!cancels) return absl::OkStatus();
  ASSIGN_OR_RETURN(const Vector values, on_mesh(centre));
  for (Eigen::Index term = 0; term < values.size(); ++term) tracking_[term](state_size_, state_size_) = values[term];
  return absl::OkStatus();
}

absl::Status ReducedSystem::Factorize(const LaneArray& factors, const Interrupt& interrupt, LaneArray& entries,
                                      std::unique_ptr<LaneFactors>& result) const {
  entries.Resize(entries_.rows());
  MultiplyDense(ViewOf(entries_), factors.data(), entries.data());
  if (!result) result = solver_->NewFactors();
  return result->Factorize(entries.data(), interrupt);
}

absl::Status ReducedSystem::Prepare(const Interrupt& interrupt, SampleBlock& block, Workspace& work) const {
  const int64_t lanes = LaneCount();
  block.faults = {};
  const auto evaluate = [&](const AffineTerms& terms, int64_t offset, LaneArray& factors) {
    factors.Resize(offset + terms.size());
    terms.Evaluate(work.variables.data(), factors.data() + offset * lanes);
    for (int lane = 0; lane < lanes; ++lane) {
      if (!LaneOf(factors, lane).tail(terms.size()).allFinite()) block.faults[lane] = kUnusableFactor;
    }
  };
  const int64_t lifts = std::ssize(lifted_terms_);
  LaneArray& known = block.tracking.target;
  LaneArray& load = block.equation.load;
  evaluate(problem_.matrix, 0, work.load);
  evaluate(problem_.load, 0, work.scratch);
  evaluate(problem_.gain, 0, block.gain);
  evaluate(problem_.weight, 0, block.tracking.weight);
  evaluate(problem_.target, lifts, known);
  for (int64_t i = 0; i < lifts; ++i) CopyEntries(1, &work.scratch.at(lifted_terms_[i], 0), &known.at(i, 0));

  load.Resize(load_size() + work.load.entries());
  CopyEntries(work.load.entries(), work.load.data(), load.data() + load_size() * lanes);
  MultiplyDense(ViewOf(loads_), work.scratch.data(), load.data());
  if (lifts > 0) AddTerms(lift_loads_, work.load.data(), load_size(), lifts, known.data(), load.data());
  if (!shared_) RETURN_IF_ERROR(Factorize(work.load, interrupt, work.entries, block.equation.factors));
  for (int lane = 0; lane < lanes; ++lane) {
    if (block.faults[lane].empty() && FactorsOf(block).singular(lane)) block.faults[lane] = kSingularProjection;
  }
  return absl::OkStatus();
}

absl::Status ReducedSystem::SolveState(const SampleBlock& block, const LaneArray& control_load,
                                       LaneArray& state) const {
  state.Resize(state_size_);
  AddEntries(size_, block.equation.load.data(), control_load.data(), state.data());
  CopyEntries(state_size_ - size_, block.tracking.target.data(), state.data() + size_ * LaneCount());
  return FactorsOf(block).Solve(state.data(), {});
}

LaneValues ReducedSystem::Track(const SampleBlock& block, const LaneArray& state, LaneArray& derivative,
                                LaneArray& scratch) const {
  const int64_t size = state_size_ + 1;
  scratch.Resize(size);
  AddFixed(AsSpan(minus_centre_), state.data(), scratch.data());
  std::fill_n(&scratch.at(state_size_, 0), LaneCount(), 1.0);
  derivative.Resize(size);
  derivative.SetZero();
  AddTerms(tracking_, block.tracking.weight.data(), size, size, scratch.data(), derivative.data());
  LaneValues values = DotLanes(size, scratch.data(), derivative.data(), nullptr);
  for (double& value : values) value = std::max(value / 2, 0.0);  // Keeps NaN.
  return values;
}

absl::Status ReducedSystem::SolveAdjoint(const SampleBlock& block, LaneArray& adjoint) const {
  return FactorsOf(block).SolveTransposed(adjoint.data(), {});
}

absl::Status ReducedSystem::SolveCurvature(const SampleBlock& block, LaneArray& load, LaneArray& adjoint) const {
  RETURN_IF_ERROR(FactorsOf(block).Solve(load.data(), {}));
  adjoint.Resize(size_);
  adjoint.SetZero();
  AddTerms(tracking_, block.tracking.weight.data(), size_, size_, load.data(), adjoint.data());
  return SolveAdjoint(block, adjoint);
}

ReducedSystem::Sketch ReducedSystem::SketchState(const SampleBlock& block, const LaneArray& control_load,
                                                 const LaneArray& state) const {
  Sketch sketch{ZeroSketch(), ZeroSketch()};
  const int64_t offset = size_ * LaneCount();
  AddEntries(Frame::kProbes, block.equation.load.data() + offset, control_load.data() + offset,
             sketch.right_side.data());
  CopyEntries(Frame::kProbes, sketch.right_side.data(), sketch.residual.data());
  AddTerms(state_residuals_, MatrixFactors(block), Frame::kProbes, size_, state.data(), sketch.residual.data());
  return sketch;
}

ReducedSystem::Sketch ReducedSystem::SketchAdjoint(const SampleBlock& block, const LaneArray& state,
                                                   const LaneArray& adjoint) const {
  Sketch sketch{ZeroSketch(), ZeroSketch()};
  AddTerms(adjoint_loads_, block.tracking.weight.data(), Frame::kProbes, state_size_, state.data(),
           sketch.right_side.data());
  CopyEntries(Frame::kProbes, sketch.right_side.data(), sketch.residual.data());
  AddTerms(adjoint_residuals_, MatrixFactors(block), Frame::kProbes, size_, adjoint.data(), sketch.residual.data());
  return sketch;
}

LaneArray ReducedSystem::SketchUntargeted(const SampleBlock& block, const LaneArray& state) const {
  LaneArray sketch = ZeroSketch();
  AddTerms(adjoint_loads_, block.tracking.weight.data(), Frame::kProbes, state_size_ - problem_.target.size(),
           state.data(), sketch.data());
  return sketch;
}

}  // namespace leeway
