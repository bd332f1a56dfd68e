// What every method is given, and what it offers.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "core/methods/archive.h"
#include "core/model/model.h"
#include "core/model/resources.h"
#include "leeway/v1/problem.pb.h"

namespace leeway {

class RandomInputs;

// The pointers outlive the method.
struct MethodContext {
  // For its method's options, its risk measure and its stop.
  const v1::Problem* problem = nullptr;
  Model* model = nullptr;
  const RandomInputs* inputs = nullptr;
  // Whether a coefficient jumps as a random variable changes, which Gauss rules may not notice.
  bool jumps_with_sample = false;
  // The problem's `sampling`, a single point if nothing is random, and otherwise null. The model already keeps it.
  SampleSetPtr rule;
  // Within the bounds.
  Vector initial;
  uint64_t seed = 1;
  // stop.iterations or the method's default, for step rules that depend on the length of the run.
  int64_t planned_iterations = 0;
  Resources resources;
};

struct StepReport {
  // Estimates from the samples that the step used anyway. The objective includes the l2 and l1 terms.
  std::optional<double> objective;
  std::optional<double> stationarity;
  // Whether those two are the true values for control() on rule(). Otherwise the caller checks a small stationarity
  // with a pass over the rule before it believes it.
  bool exact = false;
  // Whether the method has more to do even if the stationarity is within the tolerance, such as growing its rule.
  bool unfinished = false;
  // If not empty, more steps cannot help, and this sentence says why.
  std::string stalled;
  std::optional<double> step;
  int64_t batch_size = 0;
  std::optional<double> feasibility_violation;
};

// The caller owns the loop. Making a method checks its options and solves nothing; estimates wait for the first step.
class Method {
 public:
  virtual ~Method() = default;

  // One iteration, toward a stationarity of `tolerance`. After an error, an interruption included, the method is as it
  // was before the call, so the step can be repeated.
  virtual absl::StatusOr<StepReport> Step(double tolerance) = 0;

  // The control to hand back now.
  virtual Vector control() const = 0;

  // How many times Model::Refine() leads from the problem's model to the one that control() belongs to, and that model
  // if it is not the problem's.
  virtual int refinements() const { return 0; }
  virtual Model* refined_model() const { return nullptr; }

  // The rule that the method chose for a problem that has none.
  virtual SampleSetPtr chosen_rule() const { return nullptr; }

  // What the method chose for itself, in words for the summary.
  virtual std::string choices() const { return ""; }

  // Saves or restores all that later steps depend on, so that a new method, restored, goes on with the same bits and
  // the same count of sample gradients.
  virtual absl::Status Persist(Archive& archive) = 0;
};

}  // namespace leeway
