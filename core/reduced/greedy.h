// Choosing the snapshots of a reduced basis greedily: always the samples whose residuals are worst.
#pragma once

#include <memory>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "core/methods/archive.h"
#include "core/reduced/options.h"
#include "core/reduced/reduced_model.h"
#include "leeway/v1/results.pb.h"

namespace leeway {

// A call that fails leaves it as it was, but the model is usable again only after Resume().
class Greedy {
 public:
  // Snapshots come from the rule `samples`. Solves nothing. The model must outlive it.
  Greedy(ReducedModel& model, const ReducedOptions& options, SampleSetPtr samples, const StreamKey& key);

  // Builds what is missing of the basis that has been chosen so far, and hands it to the model.
  absl::Status Resume() { return Build(state_); }

  // The following return whether the basis has grown, and so the model has changed.

  // For a control that is still moving. If `eager`, meets the tolerance as far as half of max_size allows. Apart from
  // that, it cuts the estimate by a fixed factor if it is above `allowed`.
  absl::StatusOr<bool> Improve(const Vector& u, double allowed, bool eager);

  // For a control that is the last unless the basis grows. Meets the tolerance on all samples, and checks against the
  // full model. If `may_move`, it returns after a fixed cut of the estimate, since the optimum will move anyway.
  absl::StatusOr<bool> Conclude(const Vector& u, bool may_move);

  v1::ReducedBasisReport report() const;
  // After Conclude(): how the basis misses the tolerance, and the remedy. Empty if it does not.
  std::string Shortfall() const;

  // A checkpoint holds which snapshots were taken, and not the vectors.
  absl::Status Persist(Archive archive);

 private:
  // Samples that were solved together, by their index in the rule.
  struct Round {
    // In State::controls.
    int64_t control = 0;
    std::vector<int64_t> samples;
    Eigen::MatrixXd scales;
    int64_t max_size = 0;
  };

  struct State {
    std::vector<Vector> controls;
    std::vector<Round> rounds;
    // The samples that the estimate follows from round to round: the first ones, and then those that were found
    // wanting.
    std::vector<int64_t> training;
    // The share of the tolerance that the estimate must meet. It falls when a check shows the estimate to be too low.
    double margin = 1;
    int64_t failed_checks = 0;
    int64_t size = 0;
    std::optional<double> estimate;
    std::optional<double> checked_error;
    int64_t checked_samples = 0;
  };

  // Relative errors, with a column for each of some samples.
  struct Estimates {
    double worst() const { return errors.maxCoeff(); }

    Eigen::MatrixXd sketches;
    Eigen::MatrixXd scales;
    Vector errors;
    // The median norms of the state and the adjoint. No error is measured against less.
    Eigen::Vector2d typical;
  };

  double Allowed(const State& state) const { return state.margin * options_.tolerance; }
  static std::set<int64_t> SnapshotSamples(const State& state);

  absl::Status Build(const State& state);
  bool Commit(State state);
  absl::StatusOr<Estimates> Estimate(const std::vector<int64_t>& samples, const Vector& u,
                                     const std::optional<Eigen::Vector2d>& typical = std::nullopt);
  absl::Status Enrich(State& state, const Vector& u, double goal, int max_size, Estimates& estimates);
  absl::StatusOr<bool> AddRound(State& state, const Vector& u, const Estimates& estimates, int max_size);
  absl::StatusOr<double> Survey(State& state, const Vector& u, double goal, Estimates& estimates);
  absl::StatusOr<bool> Check(State& state, const Vector& u);
  std::vector<int64_t> ChooseCheckSamples(const State& state) const;

  ReducedModel& model_;
  const ReducedOptions options_;
  const SampleSetPtr samples_;
  const StreamKey key_;
  // The samples that the final estimate covers.
  const std::vector<int64_t> candidates_;
  const std::vector<int64_t> first_training_;
  State state_;

  std::shared_ptr<Basis> basis_;
  // Its size before the first round that it holds, and after each.
  std::vector<int64_t> sizes_;
  bool adopted_ = false;
};

}  // namespace leeway
