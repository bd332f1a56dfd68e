// The result of `compare`: how each method's error falls with its work, over several runs.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "leeway/v1/service.pb.h"

namespace leeway::client {

// The mean and the range over runs.
struct Spread {
  double mean = 0;
  double min = 0;
  double max = 0;
};

// `values` is not empty.
Spread SpreadOf(std::span<const double> values);

// One run's error against its work. Keeps a point for every few percent of work, so a long run takes little room.
class Trace {
 public:
  struct Point {
    int64_t sample_gradients = 0;
    double seconds = 0;
    double error = 0;
  };

  // Passes over an iteration at which the distance from the reference was not measured.
  void Add(const v1::Metrics& metrics);

  // In order, ending with the latest.
  const std::vector<Point>& points() const { return points_; }

 private:
  std::vector<Point> points_;
};

struct CompletedRun {
  v1::Job job;
  // Not empty.
  Trace trace;
};

struct CurvePoint {
  int64_t sample_gradients = 0;
  Spread seconds;
  Spread error;
};

// At each amount of work, every run counts with the last point that it had reached; one that has ended stays there.
std::vector<CurvePoint> MeanCurve(std::span<const CompletedRun> runs);

struct MethodResult {
  // "refused: <why>" or "2 runs failed: <why>", if there is `trouble`.
  std::string TroubleText() const;

  std::string method;
  std::vector<CompletedRun> runs;
  int failed_runs = 0;
  // Why the method was refused, or why its first failed run failed.
  absl::Status trouble;
};

// Where the runs of a method ended.
struct FinalFigures {
  int converged_runs = 0;
  Spread iterations;
  Spread sample_gradients;
  Spread seconds;
  Spread error;
  Spread objective;
};

// `runs` is not empty.
FinalFigures FinalFiguresOf(std::span<const CompletedRun> runs);

struct Comparison {
  // In words.
  std::string ReferenceText() const;
  std::string BudgetText() const;

  // The job that found the reference, or else the file or expression that gave it.
  std::optional<v1::Job> reference_job;
  std::string reference_source;
  // What every run was allowed.
  v1::Stop budget;
  int runs = 0;
  std::vector<MethodResult> methods;
  // Reasons to doubt the problem or the reference.
  std::vector<std::string> warnings;
};

}  // namespace leeway::client
