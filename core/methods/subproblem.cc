#include "core/methods/subproblem.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>
#include <vector>

#include "base/status.h"
#include "core/linalg/dense_cholesky.h"
#include "core/methods/descent.h"

namespace leeway {
namespace {

// The damping starts at this share of the curvature, where Newton's method needs only a few steps from anywhere.
constexpr double kFirstDamping = 3e-3;
// Below this share, rounding error in K outweighs the damping.
constexpr double kLeastDamping = 1e-14;
constexpr int kMaxProximalSteps = 60;
constexpr int kMaxSemismoothSteps = 30;
// Proximal point steps in a row that may fail to lower the model.
constexpr int kMaxSetbacks = 5;

// For each entry, the interval on which the l1 term and the bounds are linear: a single value if the entry is active.
struct Face {
  Face() = default;

  // The face that holds a feasible control.
  Face(const ControlSpace& space, const Vector& u)
      : lower(space.lower()), upper(space.upper()), slope(Vector::Zero(u.size())), free(Vector::Zero(u.size())) {
    for (Eigen::Index i = 0; i < u.size(); ++i) {
      const double threshold = space.thresholds()[i];
      if (u[i] <= lower[i] || u[i] >= upper[i] || (u[i] == 0 && threshold > 0)) {
        lower[i] = upper[i] = u[i];
        continue;
      }
      free[i] = 1;
      if (threshold == 0) continue;
      slope[i] = std::copysign(threshold, u[i]);
      if (u[i] > 0) lower[i] = std::max(lower[i], 0.0);
      if (u[i] < 0) upper[i] = std::min(upper[i], 0.0);
    }
  }

  bool operator==(const Face& other) const {
    return lower.size() == other.lower.size() && lower == other.lower && upper == other.upper;
  }

  Vector Nearest(const Vector& v) const { return v.cwiseMax(lower).cwiseMin(upper); }

  Vector lower;
  Vector upper;
  // Of the l1 term.
  Vector slope;
  // 1 or 0.
  Vector free;
};

// A change of the control, and K times it.
struct Move {
  Vector step;
  Vector product;
};

// One proximal point step: minimises the model plus weight/2 |v - center|^2, whose Hessian is K + damping I.
//
// At a point v that need not be feasible, with the smooth gradient g, let R(v) = v - prox(v - g / damping). R is 0 at
// the minimiser, and K R is the gradient of the dual function.
class ProximalStep {
 public:
  ProximalStep(const Subproblem& subproblem, const ModelPoint& center, double damping)
      : subproblem_(subproblem),
        space_(*subproblem.space),
        center_(center),
        damping_(damping),
        weight_(damping - space_.modulus()),
        v_(center.control),
        gradient_(center.gradient) {}

  // A feasible point near the minimiser, or the last attempt at one.
  absl::StatusOr<ModelPoint> Solve() {
    double least_residual = space_.Norm(Residual(v_, gradient_));
    for (int repeats = 0; steps_ < kMaxSemismoothSteps;) {
      RETURN_IF_ERROR(subproblem_.interrupt->Check());
      ++steps_;
      Face face(space_, space_.Prox(v_ - gradient_ / damping_, 1 / damping_));
      repeats = face == face_ ? repeats + 1 : 0;
      face_ = std::move(face);
      ASSIGN_OR_RETURN(const std::optional<Move> move, NewtonMove(repeats > 0));
      if (!move) break;
      const double length = DualStepLength(*move, least_residual);
      Take(*move, length);
      const double residual = space_.Norm(Residual(v_, gradient_));
      // On one face the equations are linear, so only rounding error makes them need solving again and again.
      if (repeats >= 3 && residual > least_residual / 2) break;
      least_residual = std::min(least_residual, residual);
      if (length < 1 || damping_ * residual > Tolerance(v_)) continue;
      ASSIGN_OR_RETURN(ModelPoint point, FeasiblePoint());
      const Vector pull = weight_ * (point.control - center_.control);
      solved_ = Steepness(space_, point.control, point.gradient + pull) <= Tolerance(point.control);
      if (solved_) return point;
    }
    return FeasiblePoint();
  }

  int steps() const { return steps_; }
  bool solved() const { return solved_; }

 private:
  Vector Residual(const Vector& v, const Vector& gradient) const { return space_.Residual(v, gradient, 1 / damping_); }

  // An error below the proximal term's own pull still lowers the model. Solodov and Svaiter, "A hybrid
  // projection-proximal point algorithm".
  double Tolerance(const Vector& v) const {
    return std::max(0.7 * subproblem_.target, 0.5 * weight_ * space_.Norm(v - center_.control));
  }

  // Puts the active entries on their values, and makes the gradient vanish in the others. Nothing if the matrix is
  // singular to rounding.
  absl::StatusOr<std::optional<Move>> NewtonMove(bool same_face) {
    Move move{.step = (face_.free.array() == 0).select(face_.lower - v_, 0), .product = Vector::Zero(v_.size())};
    if (!move.step.isZero(0)) {
      ASSIGN_OR_RETURN(move.product, subproblem_.product(move.step));
    }
    const Vector right_side = -face_.free.cwiseProduct(gradient_ + face_.slope + move.product);
    if (subproblem_.matrix == nullptr) {
      RETURN_IF_ERROR(SolveIteratively(right_side, same_face, move));
      return move;
    }
    if (!same_face && !FactorizeFace()) return std::nullopt;
    const Vector functional = space_.Metric(right_side);
    Vector free_step(free_entries_.size());
    for (size_t i = 0; i < free_entries_.size(); ++i) free_step[i] = functional[free_entries_[i]];
    free_step = factor_->Solve(std::move(free_step));
    for (size_t i = 0; i < free_entries_.size(); ++i) move.step[free_entries_[i]] = free_step[i];
    ASSIGN_OR_RETURN(move.product, subproblem_.product(move.step));
    return move;
  }

  // Conjugate gradients on the free entries. While the face is changing, the step need only be good enough to choose
  // the next face.
  absl::Status SolveIteratively(Vector residual, bool same_face, Move& move) const {
    Vector direction = residual;
    double squared_norm = space_.Dot(residual, residual);
    const double first_norm = std::sqrt(squared_norm);
    for (int64_t iteration = 0; iteration < subproblem_.max_cg_iterations; ++iteration) {
      const double enough = same_face ? 0 : 0.1 * std::min(first_norm, damping_ * space_.Norm(move.step));
      if (std::sqrt(squared_norm) <= std::max(enough, 0.7 * Tolerance(v_ + move.step))) break;
      ASSIGN_OR_RETURN(const Vector product, subproblem_.product(direction));
      const Vector image = face_.free.cwiseProduct(product) + damping_ * direction;
      const double energy = space_.Dot(direction, image);
      if (!(energy > 0)) break;
      const double length = squared_norm / energy;
      move.step += length * direction;
      move.product += length * product;
      residual -= length * image;
      const double previous = std::exchange(squared_norm, space_.Dot(residual, residual));
      direction = residual + squared_norm / previous * direction;
    }
    return absl::OkStatus();
  }

  bool FactorizeFace() {
    factor_.reset();
    free_entries_.clear();
    for (Eigen::Index i = 0; i < v_.size(); ++i) {
      if (face_.free[i] != 0) free_entries_.push_back(i);
    }
    const Eigen::Index size = free_entries_.size();
    Eigen::MatrixXd reduced(size, size);
    for (Eigen::Index j = 0; j < size; ++j) {
      Vector column = subproblem_.matrix->col(free_entries_[j]);
      column[free_entries_[j]] += damping_;
      column = space_.Metric(column);
      for (Eigen::Index i = 0; i < size; ++i) reduced(i, j) = column[free_entries_[i]];
    }
    factor_ = DenseCholesky::Factorize(std::move(reduced));
    return factor_.has_value();
  }

  // 1 if the whole move halves the residual or surely lowers the dual function, and otherwise about the length that
  // minimises that function. Only its slope is used, which rises with the length.
  double DualStepLength(const Move& move, double least_residual) const {
    const Vector gradient_change = move.product + damping_ * move.step;
    const Vector functional = space_.Metric(move.product);
    const auto residual_at = [&](double t) { return Residual(v_ + t * move.step, gradient_ + t * gradient_change); };
    const auto slope_at = [&](double t) { return functional.dot(residual_at(t)); };
    if (space_.Norm(residual_at(1)) <= least_residual / 2) return 1;
    if (slope_at(0.5) + slope_at(1) <= 0 || slope_at(0) >= 0) return 1;
    double low = 0;
    double high = 1;
    while (high - low > 0.02 * high && high > 1e-12) {
      const double middle = (low + high) / 2;
      (slope_at(middle) > 0 ? high : low) = middle;
    }
    // Just past the minimum, so that an entry whose change of face ended the descent has changed it.
    return high;
  }

  void Take(const Move& move, double length) {
    v_ += length * move.step;
    gradient_ += length * (move.product + damping_ * move.step);
    if (length == 1) v_ = (face_.free.array() == 0).select(face_.lower, v_);
  }

  // The point of the last face nearest to v, with the gradient of the model alone.
  absl::StatusOr<ModelPoint> FeasiblePoint() const {
    ModelPoint point{.control = face_.Nearest(v_), .gradient = gradient_ - weight_ * (v_ - center_.control)};
    if (const Vector shift = point.control - v_; !shift.isZero(0)) {
      ASSIGN_OR_RETURN(const Vector product, subproblem_.product(shift));
      point.gradient += product + space_.modulus() * shift;
    }
    return point;
  }

  const Subproblem& subproblem_;
  const ControlSpace& space_;
  const ModelPoint& center_;
  const double damping_;
  const double weight_;

  Vector v_;
  Vector gradient_;
  Face face_;
  std::vector<Eigen::Index> free_entries_;
  std::optional<DenseCholesky> factor_;
  int steps_ = 0;
  bool solved_ = false;
};

// The easier a proximal point step was, the bolder the next.
double DampingFactor(const ProximalStep& step, bool lowered) {
  if (!lowered) return 100;
  if (!step.solved()) return 3;
  return step.steps() <= 2 ? 0.01 : step.steps() <= 10 ? 0.1 : 0.3;
}

}  // namespace

absl::StatusOr<SubproblemResult> SolveSubproblem(const Subproblem& subproblem, ModelPoint start,
                                                 SubproblemScales& scales) {
  const ControlSpace& space = *subproblem.space;
  int64_t products = 0;
  Subproblem watched = subproblem;
  watched.product = [&](const Vector& direction) -> absl::StatusOr<Vector> {
    ASSIGN_OR_RETURN(Vector product, subproblem.product(direction));
    const double stretch = space.Norm(product) / space.Norm(direction);
    if (std::isfinite(stretch)) scales.curvature = std::max(scales.curvature, stretch);
    ++products;
    return product;
  };
  if (scales.curvature == 0) {
    const Vector steepest = ShortestSubgradient(space, start.control, start.gradient);
    RETURN_IF_ERROR(watched.product(steepest).status());
    if (scales.curvature == 0) scales.curvature = CurvatureOfFlat(space, start.control, space.Norm(steepest));
  }

  SubproblemResult result{.point = std::move(start)};
  double damping = kFirstDamping * scales.curvature;
  if (scales.damping > 0) damping = std::min(damping, 100 * scales.damping);
  for (int round = 0, setbacks = 0; round < kMaxProximalSteps && setbacks < kMaxSetbacks; ++round) {
    scales.damping = std::max({damping, space.modulus(), kLeastDamping * scales.curvature});
    const ModelPoint center = result.point;
    ProximalStep step(watched, center, scales.damping);
    ASSIGN_OR_RETURN(ModelPoint point, step.Solve());
    const bool lowered = LinearChange(space, center.control, point.control, (center.gradient + point.gradient) / 2) < 0;
    if (lowered) result.point = std::move(point);
    setbacks = lowered ? 0 : setbacks + 1;
    result.solved = Steepness(space, result.point.control, result.point.gradient) <= subproblem.target;
    if (result.solved || (lowered && products >= subproblem.product_budget)) break;
    damping = scales.damping * DampingFactor(step, lowered);
  }
  return result;
}

}  // namespace leeway
