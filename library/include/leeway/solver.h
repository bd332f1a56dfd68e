// Solves a problem in this process. Link leeway::core.
#pragma once

#include <cstdint>
#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "leeway/v1/problem.pb.h"
#include "leeway/v1/results.pb.h"

namespace leeway {

// Neither changes a result.
struct SolverOptions {
  // The caller's included.
  int threads = 1;
  // For keeping factorisations, and as much again for other things that can be recomputed.
  int64_t memory_budget_bytes = int64_t{1} << 30;
};

struct SolverResult {
  // False if the run stopped at a limit.
  bool converged = false;
  // One sentence on why it stopped.
  std::string reason;
  v1::Summary summary;
  v1::Solution solution;
};

// One run, whose loop is the caller's. Several may work at once, each used by one thread at a time. Once a step has
// failed, every call returns its error. Do not derive from it: later releases add calls.
class Solver {
 public:
  // Checks the problem and solves nothing. With a checkpoint from Save(), the run goes on with the same bits.
  static absl::StatusOr<std::unique_ptr<Solver>> Create(v1::Problem problem, const SolverOptions& options = {},
                                                        const std::string& checkpoint = "");

  virtual ~Solver() = default;

  // Whether the problem's `stop` has been met.
  virtual bool ended() const = 0;
  // One iteration. FailedPrecondition once the run has ended.
  virtual absl::StatusOr<v1::Metrics> Step() = 0;
  // Takes any steps that are left, evaluates the control and, if the problem asks for it, verifies it.
  virtual absl::StatusOr<SolverResult> Solve() = 0;
  virtual absl::StatusOr<std::string> Save() = 0;
};

}  // namespace leeway
