// Running a method to its end, and checking its answer on a model that it has never touched.
#pragma once

#include <gtest/gtest.h>

#include <utility>

#include "core/run/queries.h"
#include "tests/support/problems.h"

namespace leeway {

inline v1::Evaluation EvaluateOutcome(const v1::Problem& problem, const Outcome& outcome) {
  v1::ControlValues control;
  *control.mutable_values() = outcome.solution.control();
  return Value(EvaluateControl(problem, &control, TestResources()));
}

// For a problem with a rule.
inline Outcome SolveAndCheck(const v1::Problem& problem) {
  Outcome outcome = Value(Solve(problem));
  EXPECT_TRUE(outcome.ending.converged) << outcome.ending.reason;
  const v1::Evaluation check = EvaluateOutcome(problem, outcome);
  EXPECT_LE(check.stationarity(), outcome.summary.tolerance());
  EXPECT_EQ(check.objective(), outcome.summary.objective());
  return outcome;
}

// Without bounds and without l1.
inline v1::Problem Unconstrained(v1::Problem problem) {
  problem.mutable_control()->clear_min();
  problem.mutable_control()->clear_max();
  problem.mutable_objective()->clear_l1();
  return problem;
}

}  // namespace leeway
