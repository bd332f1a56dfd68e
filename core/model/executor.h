// Runs tasks and adds up what they give.
#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <functional>
#include <memory>

#include "absl/status/statusor.h"

namespace leeway {

// Thread-safe: several jobs may share one.
class Executor {
 public:
  // Adds the task's share to `sum`.
  using Task = std::function<absl::Status(int64_t task, Eigen::VectorXd& sum)>;

  virtual ~Executor() = default;

  // Runs tasks 0 to count - 1 and returns their sum, a vector of `width` entries. The order of the additions depends on
  // `count` alone, so the bits do not depend on the threads. Of several errors, the earliest task's is returned.
  virtual absl::StatusOr<Eigen::VectorXd> Sum(int64_t count, Eigen::Index width, const Task& task) = 0;

  // The most tasks that one call runs at once.
  virtual int threads() const = 0;

  // The processes that share the samples.
  virtual int ranks() const { return 1; }
};

// Each call works on its caller's thread, helped by up to threads - 1 others that all calls share.
std::unique_ptr<Executor> MakeThreadExecutor(int threads);

}  // namespace leeway
