#include "core/multigrid/krylov.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "base/status.h"
#include "core/multigrid/krylov_kernels.h"

namespace leeway::multigrid {
namespace {

// A solution this many times what the diagonal alone would give is the sign of a matrix that is singular but for
// rounding. The direct solver is the judge of that.
constexpr double kLargestTrustedSolution = 1e13;

// The most by which the cycle is suspected of underrating the error.
constexpr double kMostUnderrating = 1e4;

// What both methods share: scaling the right-hand side, and judging each lane.
class Progress {
 public:
  // Sets x to 0, and r to b scaled such that the cycle's input is of size 1 in every lane.
  Progress(const KrylovSystem& system, const SolveOptions& options, const KrylovVectors& vectors,
           PerLane<LaneState>& states, const double* b)
      : system_(system),
        vectors_(vectors),
        states_(states),
        size_(system.shape.size()),
        // Rounding leaves a factorisation no more accurate than this either.
        tolerance_(std::max(options.tolerance, 4 * std::sqrt(size_) * std::numeric_limits<double>::epsilon())) {
    const LaneValues sizes = SumOfSizes(size_, b);
    LaneValues factors{};
    for (int lane = 0; lane < kMaxLanes; ++lane) {
      if (!open(lane)) continue;
      // 0 is its own solution, and so is anything that is not finite, as far as the caller is concerned.
      if (sizes[lane] == 0 || !std::isfinite(sizes[lane])) {
        states[lane] = LaneState::kSettled;
        continue;
      }
      const int exponent = std::ilogb(sizes[lane]) - std::ilogb(size_) + std::ilogb(system.scale[lane]);
      factors[lane] = std::ldexp(1.0, -exponent);
      lanes_[lane].unscale = std::ldexp(1.0, exponent);
      if (!std::isnormal(factors[lane]) || !std::isnormal(lanes_[lane].unscale)) states[lane] = LaneState::kStalled;
    }
    std::fill_n(vectors.x, size_ * LaneCount(), 0.0);
    std::fill_n(vectors.r, size_ * LaneCount(), 0.0);
    std::fill_n(vectors.p, size_ * LaneCount(), 0.0F);
    ScaleLanes(size_, factors, b, vectors.r);
  }

  bool open(int lane) const { return states_[lane] == LaneState::kOpen; }
  bool any_open() const { return std::ranges::count(states_, LaneState::kOpen) > 0; }

  absl::Status RunCycle(const Interrupt& interrupt) {
    ++cycles_;
    return system_.cycle.Apply(system_.transposed, interrupt, vectors_.cycle);
  }

  // A long step shows that the cycle underrates some part of the error by as much.
  void NoteStep(int lane, double length) {
    if (!std::isfinite(length)) states_[lane] = LaneState::kStalled;
    lanes_[lane].underrating = std::clamp(std::abs(length), lanes_[lane].underrating, kMostUnderrating);
  }

  // From the squared norms of the cycle's estimate of the error and of the solution. Returns whether the lane is done.
  bool Judge(int lane, double squared_error, double squared_solution) {
    Lane& own = lanes_[lane];
    const double error = std::sqrt(squared_error);
    // Until x has moved, the first estimate of the error stands for the solution.
    if (squared_solution > 0 || own.solution == 0)
      own.solution = squared_solution > 0 ? std::sqrt(squared_solution) : error;
    const double solution = own.solution;
    if (error < own.milestone / 10) {
      own.milestone = error;
      own.milestone_cycle = cycles_;
    }
    if (!(std::isfinite(error) && solution <= kLargestTrustedSolution * std::sqrt(size_)) ||
        cycles_ - own.milestone_cycle > system_.patience) {
      states_[lane] = LaneState::kStalled;
    } else if (solution > 0 && own.underrating * error <= tolerance_ * solution) {
      states_[lane] = LaneState::kSettled;
      own.solved = true;
    }
    return own.solved;
  }

  // Hands over the solutions, and returns the number of cycles.
  int Finish(double* b) const {
    LaneValues factors{};
    for (int lane = 0; lane < kMaxLanes; ++lane) factors[lane] = lanes_[lane].solved ? lanes_[lane].unscale : 0;
    ScaleLanes(size_, factors, vectors_.x, b);
    return cycles_;
  }

 private:
  struct Lane {
    double unscale = 0;
    double solution = 0;
    double underrating = 1;
    // The error when it last gained a digit.
    double milestone = std::numeric_limits<double>::infinity();
    int milestone_cycle = 0;
    bool solved = false;
  };

  const KrylovSystem& system_;
  const KrylovVectors& vectors_;
  PerLane<LaneState>& states_;
  const int64_t size_;
  const double tolerance_;
  PerLane<Lane> lanes_;
  int cycles_ = 0;
};

}  // namespace

KrylovVectors::KrylovVectors(const Hierarchy& hierarchy, Room& room) : cycle(hierarchy, room) {
  const int64_t size = hierarchy.finest().size();
  for (double** vector : {&x, &r, &q}) *vector = room.Doubles(size);
  p = room.Floats(size);
  t = room.Doubles(size);
  shadow = room.Floats(size);
}

// x takes each step one pass late, together with the next product. The last estimate of the error is added to it too,
// which gains about a digit at no cost.
absl::StatusOr<int> ConjugateGradients(const KrylovSystem& system, const SolveOptions& options,
                                       const KrylovVectors& vectors, PerLane<LaneState>& states, double* b) {
  const int64_t size = system.shape.size();
  const float* z = vectors.cycle.output();
  Progress progress(system, options, vectors, states, b);
  RoundResidual(size, system.scale, vectors.r, vectors.cycle.input());
  LaneValues step{}, rho{}, squared_solution{};
  while (progress.any_open()) {
    RETURN_IF_ERROR(progress.RunCycle(*options.interrupt));
    const auto [next_rho, squared_error] = Dots(size, vectors.r, z);
    LaneValues beta{}, last_step{};
    for (int lane = 0; lane < kMaxLanes; ++lane) {
      if (!progress.open(lane)) continue;
      if (progress.Judge(lane, squared_error[lane], squared_solution[lane])) last_step[lane] = 1;
      if (progress.open(lane) && rho[lane] > 0) beta[lane] = next_rho[lane] / rho[lane];
    }
    rho = next_rho;
    if (!progress.any_open()) {
      StepSolution(size, step, vectors.p, vectors.x);
      StepSolution(size, last_step, z, vectors.x);
      break;
    }
    const auto [energy, squares] =
        TurnConjugate(system.shape, system.matrix, step, beta, z, vectors.x, vectors.p, vectors.q);
    squared_solution = squares;
    step = last_step;
    for (int lane = 0; lane < kMaxLanes; ++lane) {
      if (!progress.open(lane)) continue;
      step[lane] = rho[lane] / energy[lane];
      progress.NoteStep(lane, step[lane]);
      if (rho[lane] < 0 || energy[lane] < 0) states[lane] = LaneState::kIndefinite;
    }
    StepResidual(size, step, vectors.q, system.scale, vectors.r, vectors.cycle.input());
  }
  return progress.Finish(b);
}

// Preconditioned on the right, so that r is the true residual. q is the v of the paper.
absl::StatusOr<int> BiCgStab(const KrylovSystem& system, const SolveOptions& options, const KrylovVectors& vectors,
                             PerLane<LaneState>& states, double* b) {
  const int64_t size = system.shape.size();
  const float* z = vectors.cycle.output();
  float* input = vectors.cycle.input();
  Progress progress(system, options, vectors, states, b);
  std::fill_n(vectors.q, size * LaneCount(), 0.0);
  LaneValues rho{}, beta{}, omega{};
  for (bool first = true; progress.any_open(); first = false) {
    TurnStabilized(size, system.scale, beta, omega, vectors.r, vectors.q, vectors.p, input);
    RETURN_IF_ERROR(progress.RunCycle(*options.interrupt));
    if (first) {
      // With the first estimate of the solution as the shadow residual, the first step is that of conjugate gradients.
      std::copy_n(z, size * LaneCount(), vectors.shadow);
      rho = Dots(size, vectors.r, vectors.shadow).ab;
    }
    MultiplyMatrix(system.shape, system.matrix, system.transposed, z, vectors.q);
    const LaneValues slope = Dots(size, vectors.q, vectors.shadow).ab;
    LaneValues alpha{};
    for (int lane = 0; lane < kMaxLanes; ++lane) {
      if (!progress.open(lane)) continue;
      alpha[lane] = rho[lane] == 0 ? 0 : rho[lane] / slope[lane];
      progress.NoteStep(lane, alpha[lane]);
    }
    const LaneValues squared_solution = StepSolution(size, alpha, z, vectors.x);
    StepResidual(size, alpha, vectors.q, system.scale, vectors.r, input);

    RETURN_IF_ERROR(progress.RunCycle(*options.interrupt));
    const LaneValues squared_error = Dots(size, vectors.r, z).bb;
    omega = {};
    for (int lane = 0; lane < kMaxLanes; ++lane) {
      if (progress.open(lane) && progress.Judge(lane, squared_error[lane], squared_solution[lane])) omega[lane] = 1;
    }
    if (!progress.any_open()) {
      StepSolution(size, omega, z, vectors.x);
      break;
    }
    MultiplyMatrix(system.shape, system.matrix, system.transposed, z, vectors.t);
    const auto [rt, tt] = Dots(size, vectors.r, vectors.t);
    for (int lane = 0; lane < kMaxLanes; ++lane) {
      if (progress.open(lane)) omega[lane] = rt[lane] / tt[lane];
    }
    StepSolution(size, omega, z, vectors.x);
    StepResidual(size, omega, vectors.t, system.scale, vectors.r, input);
    const LaneValues next_rho = Dots(size, vectors.r, vectors.shadow).ab;
    for (int lane = 0; lane < kMaxLanes; ++lane) {
      beta[lane] = progress.open(lane) ? next_rho[lane] / (slope[lane] * omega[lane]) : 0;
    }
    rho = next_rho;
  }
  return progress.Finish(b);
}

}  // namespace leeway::multigrid
