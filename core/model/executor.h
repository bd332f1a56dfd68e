// Runs tasks and adds up what they give.
#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <functional>
#include <memory>

#include "absl/status/statusor.h"

namespace leeway {

namespace v1 {
class Problem;
}
class PassRunner;
class Replicas;
class SampleSet;

// Thread-safe: several jobs may share one.
class Executor {
 public:
  // Adds the task's share to `sum`.
  using Task = std::function<absl::Status(int64_t task, Eigen::VectorXd& sum)>;

  virtual ~Executor() = default;

  // Runs tasks 0 to count - 1 in this process and returns their sum, a vector of `width` entries. The order of the
  // additions depends on `count` alone, so the bits do not depend on the threads. Of several errors, the earliest
  // task's is returned.
  virtual absl::StatusOr<Eigen::VectorXd> Sum(int64_t count, Eigen::Index width, const Task& task) = 0;

  // The most tasks that one call runs at once.
  virtual int threads() const = 0;

  // The processes that share the samples.
  virtual int ranks() const { return 1; }

  // Copies of a model in the other processes, which make it from `problem`; null if there are none. `rule` is the
  // problem's, or null.
  virtual std::unique_ptr<Replicas> Replicate(const v1::Problem& problem, const SampleSet* rule, PassRunner& model);
};

// Each call works on its caller's thread, helped by up to threads - 1 others that all calls share.
std::unique_ptr<Executor> MakeThreadExecutor(int threads);

}  // namespace leeway
