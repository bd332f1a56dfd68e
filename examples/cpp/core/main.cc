// solve_here FILE [KEY=YAML...] solves a problem in this process.
#include <leeway/problem_file.h>
#include <leeway/solver.h>

#include <cstdio>
#include <iostream>
#include <string>
#include <vector>

namespace {

absl::Status SolveHere(const std::string& path, const std::vector<std::string>& overrides) {
  const absl::StatusOr<leeway::v1::Problem> problem = leeway::LoadProblem(path, overrides);
  if (!problem.ok()) return problem.status();
  leeway::SolverOptions options;
  options.threads = 2;
  const absl::StatusOr<std::unique_ptr<leeway::Solver>> created = leeway::Solver::Create(*problem, options);
  if (!created.ok()) return created.status();

  leeway::Solver& solver = **created;
  while (!solver.ended()) {
    const absl::StatusOr<leeway::v1::Metrics> metrics = solver.Step();
    if (!metrics.ok()) return metrics.status();
    std::cerr << "iteration " << metrics->iteration() << ": stationarity " << metrics->stationarity() << "\n";
  }
  const absl::StatusOr<leeway::SolverResult> result = solver.Solve();
  if (!result.ok()) return result.status();
  std::cerr << result->reason << "\n";
  std::printf("objective %.17g with %d control values\n", result->summary.objective(), result->solution.control_size());
  return absl::OkStatus();
}

}  // namespace

int main(int argc, char** argv) {
  const absl::Status status = argc < 2 ? absl::InvalidArgumentError("usage: solve_here FILE [KEY=YAML...]")
                                       : SolveHere(argv[1], {argv + 2, argv + argc});
  if (!status.ok()) std::cerr << status.message() << "\n";
  return status.ok() ? 0 : 1;
}
