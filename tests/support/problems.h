// Problems for tests, written in protobuf's text format, and ways to run them.
#pragma once

#include <google/protobuf/text_format.h>

#include <memory>
#include <stdexcept>
#include <string>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "core/run/instance.h"
#include "core/run/run.h"
#include "tests/support/status.h"

namespace leeway {

// Later texts are merged into earlier ones: single fields are replaced, and lists are joined.
template <class... Texts>
v1::Problem ParseProblem(const Texts&... texts) {
  v1::Problem problem;
  for (const std::string& text : {std::string(texts)...}) {
    v1::Problem part;
    if (!google::protobuf::TextFormat::ParseFromString(text, &part)) throw std::runtime_error("bad problem: " + text);
    problem.MergeFrom(part);
  }
  return problem;
}

// examples/sparse-heat.yaml on a grid of this size, without its `sampling`.
inline std::string SparseHeat(int cells) {
  std::string text = absl::StrCat("mesh { rectangle { cells: [", cells, ", ", cells, "] } }", R"pb(
    pde { diffusion: "exp(xi1*cos(1.1*pi*x) + xi2*cos(1.2*pi*x) + xi3*sin(1.3*pi*y) + xi4*sin(1.4*pi*y))" }
    control { min: "-6" max: "6" }
    objective { target: "if(x > 0.25 && x < 0.75 && y > 0.25 && y < 0.75, -1, 1)" l2: 1e-4 l1: 5e-3 }
  )pb");
  for (int i = 1; i <= 4; ++i)
    absl::StrAppend(&text, "random { key: 'xi", i, "' value { uniform { min: -1 max: 1 } } }");
  return text;
}

// On 1 or 2 threads.
inline Resources TestResources(int threads = 1) {
  static const std::unique_ptr<Executor> one = MakeThreadExecutor(1);
  static const std::unique_ptr<Executor> two = MakeThreadExecutor(2);
  return {.executor = threads == 1 ? one.get() : two.get()};
}

inline absl::StatusOr<std::unique_ptr<Run>> StartRun(const v1::Problem& problem,
                                                     const Resources& resources = TestResources(),
                                                     const std::string& checkpoint = "") {
  return Run::Create(std::make_shared<const v1::Problem>(problem), resources, checkpoint);
}

inline absl::StatusOr<Outcome> RunToEnd(Run& run) {
  while (!run.ended()) RETURN_IF_ERROR(run.Step().status());
  return run.Finish(/*with_solution=*/true);
}

inline absl::StatusOr<Outcome> Solve(const v1::Problem& problem, const Resources& resources = TestResources()) {
  ASSIGN_OR_RETURN(const std::unique_ptr<Run> run, StartRun(problem, resources));
  return RunToEnd(*run);
}

inline Vector ControlOf(const Outcome& outcome) {
  return Eigen::Map<const Vector>(outcome.solution.control().data(), outcome.solution.control_size());
}

inline double RelativeDistance(const Outcome& outcome, const Outcome& reference) {
  return (ControlOf(outcome) - ControlOf(reference)).norm() / ControlOf(reference).norm();
}

}  // namespace leeway
