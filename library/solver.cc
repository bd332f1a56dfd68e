#include "leeway/solver.h"

#include <utility>

#include "absl/strings/str_format.h"
#include "base/status.h"
#include "core/run/run.h"
#include "server/guard.h"

namespace leeway {
namespace {

using server::Guarded;
using server::MakePresentable;

constexpr int kMostSolverThreads = 4096;

class LocalSolver final : public Solver {
 public:
  LocalSolver(std::unique_ptr<Executor> executor, std::unique_ptr<Run> run)
      : executor_(std::move(executor)), run_(std::move(run)) {}

  bool ended() const override { return run_->ended(); }

  absl::StatusOr<v1::Metrics> Step() override {
    if (failure_.ok() && ended()) return absl::FailedPreconditionError("the run has ended; Solve() gives its result");
    return Attempt([&]() -> absl::StatusOr<v1::Metrics> {
      ASSIGN_OR_RETURN(v1::Metrics metrics, run_->Step());
      RETURN_IF_ERROR(MakePresentable(metrics));
      return metrics;
    });
  }

  absl::StatusOr<SolverResult> Solve() override {
    while (!ended()) RETURN_IF_ERROR(Step().status());
    return Attempt([&]() -> absl::StatusOr<SolverResult> {
      ASSIGN_OR_RETURN(Outcome outcome, run_->Finish(/*with_solution=*/true));
      RETURN_IF_ERROR(MakePresentable(outcome.summary));
      RETURN_IF_ERROR(MakePresentable(outcome.solution));
      return SolverResult{outcome.ending.converged, std::move(outcome.ending.reason), std::move(outcome.summary),
                          std::move(outcome.solution)};
    });
  }

  absl::StatusOr<std::string> Save() override {
    RETURN_IF_ERROR(failure_);
    return Guarded([&] { return run_->Save(); });
  }

 private:
  // A run must not be used after an error.
  template <class Work>
  auto Attempt(const Work& work) -> decltype(work()) {
    RETURN_IF_ERROR(failure_);
    auto result = Guarded(work);
    failure_ = result.status();
    return result;
  }

  const std::unique_ptr<Executor> executor_;
  const std::unique_ptr<Run> run_;
  absl::Status failure_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Solver>> Solver::Create(v1::Problem problem, const SolverOptions& options,
                                                       const std::string& checkpoint) {
  if (options.threads < 1 || options.threads > kMostSolverThreads) {
    return absl::InvalidArgumentError(
        absl::StrFormat("threads is %d; it must be from 1 to %d", options.threads, kMostSolverThreads));
  }
  if (options.memory_budget_bytes < 0) {
    return absl::InvalidArgumentError(
        absl::StrFormat("memory_budget_bytes is %d; it must not be negative", options.memory_budget_bytes));
  }
  return Guarded([&]() -> absl::StatusOr<std::unique_ptr<Solver>> {
    std::unique_ptr<Executor> executor = MakeThreadExecutor(options.threads);
    const Resources resources{.executor = executor.get(), .memory_budget_bytes = options.memory_budget_bytes};
    ASSIGN_OR_RETURN(std::unique_ptr<Run> run,
                     Run::Create(std::make_shared<v1::Problem>(std::move(problem)), resources, checkpoint));
    return std::make_unique<LocalSolver>(std::move(executor), std::move(run));
  });
}

}  // namespace leeway
