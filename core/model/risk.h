// Risk measures as functions of the samples' tracking terms. Rockafellar and Uryasev, "Optimization of conditional
// value-at-risk"; Kouri and Surowiec, "Risk-averse PDE-constrained optimization using the conditional value-at-risk".
#pragma once

#include <Eigen/Core>

#include "absl/status/status.h"
#include "leeway/v1/problem.pb.h"

namespace leeway {

// R(Q) and its derivatives with respect to the Q_i.
struct RiskTerms {
  double value = 0;
  // They sum to 1. Only those of mean_variance can be negative.
  Eigen::VectorXd slopes;
  // c, where the Hessian is diag(c) - c c' / sum(c). Not negative.
  Eigen::VectorXd curvatures;
  // The value's standard error, were the samples independent draws.
  double standard_error = 0;
};

inline bool IsExpectation(const v1::Risk& risk) { return risk.measure_case() == v1::Risk::MEASURE_NOT_SET; }

// The options, or their defaults.
double CvarLevel(const v1::Cvar& cvar);
double CvarSmoothing(const v1::Cvar& cvar);
double EntropicTheta(const v1::Entropic& entropic);

// Fails with a KeyError if an option of objective.risk is out of range.
absl::Status CheckRisk(const v1::Risk& risk);

// `risk` has passed CheckRisk. The weights are not negative and sum to 1.
RiskTerms ApplyRisk(const v1::Risk& risk, const Eigen::VectorXd& values, const Eigen::VectorXd& weights);

}  // namespace leeway
