// The tracking term Q_i(u) of each sample i, as the methods see it.
#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <functional>
#include <memory>
#include <span>

#include "absl/status/statusor.h"
#include "core/fem/control_space.h"
#include "core/random/sample_set.h"

namespace leeway {

// The samples begin to end - 1 of a set.
struct Batch {
  static Batch All(const SampleSet& rule) { return {.set = &rule, .begin = 0, .end = rule.size()}; }

  int64_t size() const { return end - begin; }

  const SampleSet* set = nullptr;
  int64_t begin = 0;
  int64_t end = 0;
  // If not empty, one weight for each sample of the batch, of any sign, and results are plain weighted sums. If empty,
  // results are means under the set's own weights.
  std::span<const double> weights;
};

struct Tracking {
  double value = 0;
  // The weighted population variance of Q. Only for a batch without weights of its own.
  double variance = 0;
  // Empty if only the value was asked for.
  Vector gradient;
};

// One entry or column for each sample of a batch. Weights play no part, except that when only values are asked for, a
// sample whose own weight in the batch is 0 may be left at 0.
struct SampleTerms {
  Vector values;
  Eigen::MatrixXd gradients;
};

enum class Want { kValue, kValueAndGradient };

class Model;

struct RefinedModel {
  std::unique_ptr<Model> model;
  // The same function as a control of the finer model.
  std::function<Vector(const Vector&)> transfer;
};

// Everything here leaves out the l2 and l1 terms, which are the control space's, and the risk measure. Gradients are in
// the control space's inner product. Results are finite, or else the error says which sample is at fault and why:
// OutOfRange if the control is so large that they overflow. Their bits depend on the arguments and the
// solve tolerance alone.
//
// Samples are solved in blocks of neighbours, and the last few blocks stay factorised. So walking through a set one
// sample at a time still fills the lanes. Not thread-safe.
class Model {
 public:
  virtual ~Model() = default;

  virtual const ControlSpace& space() const = 0;

  // Whether each Q_i is quadratic in u, so that its Hessian is the same everywhere.
  virtual bool quadratic() const = 0;

  virtual absl::StatusOr<Tracking> Evaluate(const Batch& batch, const Vector& u, Want want) = 0;
  virtual absl::StatusOr<SampleTerms> EvaluateEach(const Batch& batch, const Vector& u, Want want) = 0;

  // The Hessian at u, times a direction.
  virtual absl::StatusOr<Vector> HessianProduct(const Batch& batch, const Vector& u, const Vector& direction) = 0;
  // Each sample's own Hessian, times its own column of `directions`.
  virtual absl::StatusOr<Eigen::MatrixXd> HessianProductEach(const Batch& batch, const Vector& u,
                                                             const Eigen::MatrixXd& directions) = 0;

  // The relative error that an iterative solver may leave in a state or an adjoint, on this model and those refined
  // from it. It starts as 0, which asks for all that rounding allows.
  virtual double solve_tolerance() const = 0;
  virtual void set_solve_tolerance(double tolerance) = 0;

  // Says that a rule will be used again and again, so that its factors are stored as they are made, while the memory
  // budget lasts. They also serve the sets that draw from it. Release() frees them.
  virtual void Keep(const SampleSet& rule) = 0;
  virtual void Release(const SampleSet& rule) = 0;

  // Pairs of state and adjoint solves so far, on this model and those refined from it: one per sample for a gradient or
  // a Hessian product, and none for a value alone.
  virtual int64_t sample_gradients() const = 0;

  // The longest edge, and the number of cells.
  virtual double mesh_size() const = 0;
  virtual int64_t cell_count() const = 0;

  // The same problem with every edge halved: by newest vertex bisection for triangles, and uniformly otherwise.
  virtual absl::StatusOr<RefinedModel> Refine() const = 0;
};

}  // namespace leeway
