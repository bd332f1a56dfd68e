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

// The range of the error that is left, over the cycle's last estimate of it.
constexpr double kLeastUnderrating = 0.25;
constexpr double kMostUnderrating = 1e4;

// What both methods share: scaling the right-hand side, and judging each lane.
class Progress {
 public:
  // Sets x to 0, and r to b scaled such that the diagonal alone would give a solution of size 1 in every lane.
  Progress(const KrylovSystem& system, const SolveOptions& options, const KrylovVectors& vectors,
           PerLane<LaneState>& states, const double* b)
      : system_(system),
        vectors_(vectors),
        states_(states),
        size_(system.shape.size()),
        // Rounding leaves a factorisation no more accurate than this either.
        tolerance_(std::max(options.tolerance, 4 * std::sqrt(size_) * std::numeric_limits<double>::epsilon())) {
    const LaneValues sizes = SumOfQuotients(size_, b, system.scale, system.matrix);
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
    std::fill_n(vectors.p, size_ * LaneCount(), 0.0F);
    StartSolve(size_, factors, b, system.scale, vectors.r, vectors.cycle.finest());
  }

  bool open(int lane) const { return states_[lane] == LaneState::kOpen; }
  bool any_open() const { return std::ranges::count(states_, LaneState::kOpen) > 0; }

  // As Cycle::Apply().
  absl::StatusOr<DotProducts> RunCycle(const ResidualStep* step, const double* r, const Interrupt& interrupt) {
    ++cycles_;
    return system_.cycle.Apply(step, r, system_.transposed, interrupt, vectors_.cycle);
  }

  // A long step shows that the cycle underrates some part of the error, by about this factor.
  void NoteStep(int lane, double underrating) {
    if (!std::isfinite(underrating)) states_[lane] = LaneState::kStalled;
    lanes_[lane].underrating = std::clamp(underrating, lanes_[lane].underrating, kMostUnderrating);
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

  // Takes the last steps along p and along the cycle's output, and hands over the solutions. Returns the cycles run.
  int Finish(const LaneValues& p_step, const LaneValues& z_step, double* b) const {
    LaneValues factors{};
    for (int lane = 0; lane < kMaxLanes; ++lane) factors[lane] = lanes_[lane].solved ? lanes_[lane].unscale : 0;
    FinishSolve(size_, vectors_.x, p_step, vectors_.p, z_step, vectors_.cycle.finest(), factors, b);
    return cycles_;
  }

 private:
  struct Lane {
    double unscale = 0;
    double solution = 0;
    double underrating = kLeastUnderrating;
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

// r takes each step within the next cycle, and x within the next product. The last estimate of the error is added to x
// too, which gains about a digit at no cost.
absl::StatusOr<int> ConjugateGradients(const KrylovSystem& system, const SolveOptions& options,
                                       const KrylovVectors& vectors, PerLane<LaneState>& states, double* b) {
  const float* z = vectors.cycle.finest();
  Progress progress(system, options, vectors, states, b);

  LaneValues step{}, rho{}, squared_solution{};
  for (bool first = true; progress.any_open(); first = false) {
    const ResidualStep pending{step, vectors.q, system.scale, vectors.r};
    ASSIGN_OR_RETURN(const DotProducts dots,
                     progress.RunCycle(first ? nullptr : &pending, vectors.r, *options.interrupt));
    const auto& [next_rho, squared_error] = dots;
    LaneValues beta{}, last_step{};
    for (int lane = 0; lane < kMaxLanes; ++lane) {
      if (!progress.open(lane)) continue;
      if (progress.Judge(lane, squared_error[lane], squared_solution[lane])) last_step[lane] = 1;
      if (progress.open(lane) && rho[lane] > 0) beta[lane] = next_rho[lane] / rho[lane];
    }
    rho = next_rho;
    if (!progress.any_open()) return progress.Finish(step, last_step, b);
    const auto [energy, squares] =
        TurnConjugate(system.shape, system.matrix, step, beta, z, vectors.x, vectors.p, vectors.q);
    squared_solution = squares;
    step = last_step;
    for (int lane = 0; lane < kMaxLanes; ++lane) {
      if (!progress.open(lane)) continue;
      step[lane] = rho[lane] / energy[lane];
      // An error that takes a step of a is a times its estimate, and a - 1 times once the estimate has been added.
      progress.NoteStep(lane, std::min(step[lane], 2 * (step[lane] - 1)));
      if (rho[lane] < 0 || energy[lane] < 0) states[lane] = LaneState::kIndefinite;
    }
  }
  return progress.Finish(step, {}, b);
}

// Preconditioned on the right, so that r is the true residual. q is the v of the paper.
absl::StatusOr<int> BiCgStab(const KrylovSystem& system, const SolveOptions& options, const KrylovVectors& vectors,
                             PerLane<LaneState>& states, double* b) {
  const int64_t size = system.shape.size();
  float* z = vectors.cycle.finest();
  Progress progress(system, options, vectors, states, b);
  std::fill_n(vectors.q, size * LaneCount(), 0.0);
  LaneValues rho{}, beta{}, omega{};
  for (bool first = true; progress.any_open(); first = false) {
    TurnStabilized(size, system.scale, beta, omega, vectors.r, vectors.q, vectors.p, z);
    RETURN_IF_ERROR(progress.RunCycle(nullptr, nullptr, *options.interrupt).status());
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
      progress.NoteStep(lane, std::max(std::abs(alpha[lane]), 1.0));
    }
    const LaneValues squared_solution = StepSolution(size, alpha, z, vectors.x);

    const ResidualStep half{alpha, vectors.q, system.scale, vectors.r};
    ASSIGN_OR_RETURN(const DotProducts dots, progress.RunCycle(&half, vectors.r, *options.interrupt));
    const LaneValues& squared_error = dots.bb;
    omega = {};
    for (int lane = 0; lane < kMaxLanes; ++lane) {
      if (progress.open(lane) && progress.Judge(lane, squared_error[lane], squared_solution[lane])) omega[lane] = 1;
    }
    if (!progress.any_open()) return progress.Finish({}, omega, b);
    MultiplyMatrix(system.shape, system.matrix, system.transposed, z, vectors.t);
    const auto [rt, tt] = Dots(size, vectors.r, vectors.t);
    for (int lane = 0; lane < kMaxLanes; ++lane) {
      if (progress.open(lane)) omega[lane] = rt[lane] / tt[lane];
    }
    StepSolution(size, omega, z, vectors.x);
    StepResidual(size, {omega, vectors.t, system.scale, vectors.r}, z);
    const LaneValues next_rho = Dots(size, vectors.r, vectors.shadow).ab;
    for (int lane = 0; lane < kMaxLanes; ++lane) {
      beta[lane] = progress.open(lane) ? next_rho[lane] / (slope[lane] * omega[lane]) : 0;
    }
    rho = next_rho;
  }
  return progress.Finish({}, {}, b);
}

}  // namespace leeway::multigrid
