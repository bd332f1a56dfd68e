#include "core/reduced/greedy.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <set>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "base/status.h"
#include "core/random/draws.h"

namespace leeway {
namespace {

constexpr int64_t kTrainingSamples = 256;
constexpr int64_t kMostCandidates = 16384;
constexpr int kSnapshotsPerRound = 8;
// Enrichment goes this far below what is allowed, so that a small move of the control needs no more of it.
constexpr double kGoalShare = 0.5;
// While the optimum still moves, vectors that cut the estimate further than this would be for a control that is left.
constexpr double kCutWhileMoving = 0.01;
// A norm below this share of the parts that cancel in it is measured as if it were that large.
constexpr double kCancellationFloor = 1e-4;
constexpr int64_t kMostFailedChecks = 3;

// The rounds of ChooseWithoutReplacement().
enum SampleChoice : uint64_t { kChooseCandidates = 1, kChooseTraining, kChooseChecks };

double MedianOf(Vector values) {
  std::nth_element(values.begin(), values.begin() + values.size() / 2, values.end());
  return values[values.size() / 2];
}

double RelativeTo(double error, double scale) { return error == 0 ? 0 : error / std::max(scale, error); }

std::vector<int64_t> ChooseAmong(const std::vector<int64_t>& all, int64_t count, const StreamKey& key, uint64_t round) {
  std::vector<int64_t> chosen = ChooseWithoutReplacement(std::ssize(all), count, key, round);
  for (int64_t& index : chosen) index = all[index];
  return chosen;
}

// The largest column, then the largest of what is left once its direction is taken out, and so on. So one round's
// snapshots do not all mend the same error.
std::vector<Eigen::Index> MostDifferent(Eigen::MatrixXd columns, int count) {
  std::vector<Eigen::Index> chosen;
  for (double least = 0; std::ssize(chosen) < count;) {
    Eigen::Index best = 0;
    const double norm = columns.colwise().norm().maxCoeff(&best);
    if (norm <= least) break;
    least = std::max(least, 0.01 * norm);
    chosen.push_back(best);
    const Vector unit = columns.col(best) / norm;
    for (auto column : columns.colwise()) column -= unit.dot(column) * unit;
  }
  return chosen;
}

// False if a restored index is not below `end`.
bool PersistIndices(Archive& archive, absl::string_view name, int64_t end, std::vector<int64_t>& indices) {
  std::vector<double> numbers(indices.begin(), indices.end());
  archive.Field(name, numbers);
  if (numbers.empty() || !std::ranges::all_of(numbers, [&](double index) { return index >= 0 && index < end; }))
    return false;
  indices.assign(numbers.begin(), numbers.end());
  return true;
}

}  // namespace

Greedy::Greedy(ReducedModel& model, const ReducedOptions& options, SampleSetPtr samples, const StreamKey& key)
    : model_(model),
      options_(options),
      samples_(std::move(samples)),
      key_(key),
      candidates_(ChooseWithoutReplacement(samples_->size(), kMostCandidates, key, kChooseCandidates)),
      first_training_(ChooseAmong(candidates_, kTrainingSamples, key, kChooseTraining)),
      state_{.training = first_training_} {}

absl::Status Greedy::Build(const State& state) {
  if (!basis_) {
    ASSIGN_OR_RETURN(basis_, Basis::Create(model_.problem(), model_.full(), Subset(samples_, first_training_, {}), key_,
                                           options_.max_size));
    sizes_ = {basis_->size()};
  }
  if (sizes_.size() != state.rounds.size() + 1) adopted_ = false;
  if (sizes_.size() > state.rounds.size() + 1) {
    sizes_.resize(state.rounds.size() + 1);
    basis_->Truncate(sizes_.back());
  }
  while (sizes_.size() <= state.rounds.size()) {
    const Round& round = state.rounds[sizes_.size() - 1];
    RETURN_IF_ERROR(basis_->AddSnapshots(*Subset(samples_, round.samples, {}), state.controls[round.control],
                                         round.scales, static_cast<int>(round.max_size)));
    sizes_.push_back(basis_->size());
  }
  if (adopted_) return absl::OkStatus();
  const Vector zero = Vector::Zero(model_.space().size());
  RETURN_IF_ERROR(model_.Adopt(basis_, state.rounds.empty() ? zero : state.controls[state.rounds.back().control]));
  adopted_ = true;
  return absl::OkStatus();
}

bool Greedy::Commit(State state) {
  const bool grown = state.rounds.size() > state_.rounds.size();
  state_ = std::move(state);
  state_.size = basis_->size();
  return grown;
}

// Without `typical`, the samples start with the first training samples, which then tell it.
absl::StatusOr<Greedy::Estimates> Greedy::Estimate(const std::vector<int64_t>& samples, const Vector& u,
                                                   const std::optional<Eigen::Vector2d>& typical) {
  ASSIGN_OR_RETURN(Residuals residuals, model_.FindResiduals(*Subset(samples_, samples, {}), u));
  const auto median = [&](int row) { return MedianOf(residuals.norms.row(row).head(std::ssize(first_training_))); };
  Estimates estimates{.sketches = std::move(residuals.sketches),
                      .scales = residuals.norms.cwiseMax(kCancellationFloor * residuals.gross_norms),
                      .errors = Vector::Zero(std::ssize(samples)),
                      .typical = typical ? *typical : Eigen::Vector2d(median(0), median(1))};
  for (Eigen::Index sample = 0; sample < estimates.errors.size(); ++sample) {
    for (const int part : {0, 1}) {
      auto sketch = estimates.sketches.col(sample).segment<Frame::kProbes>(Eigen::Index{part} * Frame::kProbes);
      double& scale = estimates.scales(part, sample);
      scale = std::max({scale, estimates.typical[part], sketch.norm()});
      if (scale > 0) sketch /= scale;
      estimates.errors[sample] = std::max(estimates.errors[sample], sketch.norm());
    }
  }
  return estimates;
}

// `estimates` are those of the training samples, before and after.
absl::Status Greedy::Enrich(State& state, const Vector& u, double goal, int max_size, Estimates& estimates) {
  const double final_goal = kGoalShare * Allowed(state);
  for (bool surveyed = goal > final_goal; basis_->size() < max_size;) {
    if (estimates.worst() <= std::max(goal, final_goal)) {
      if (std::exchange(surveyed, true)) break;
      RETURN_IF_ERROR(Survey(state, u, final_goal, estimates).status());
      continue;
    }
    ASSIGN_OR_RETURN(const bool grown, AddRound(state, u, estimates, max_size));
    if (!grown) break;
    ASSIGN_OR_RETURN(estimates, Estimate(state.training, u));
  }
  state.estimate = estimates.worst();
  return absl::OkStatus();
}

absl::StatusOr<bool> Greedy::AddRound(State& state, const Vector& u, const Estimates& estimates, int max_size) {
  const std::vector<Eigen::Index> chosen = MostDifferent(estimates.sketches, kSnapshotsPerRound);
  if (state.controls.empty() || state.controls.back() != u) state.controls.push_back(u);
  Round& round = state.rounds.emplace_back(Round{
      .control = std::ssize(state.controls) - 1, .scales = estimates.scales(Eigen::all, chosen), .max_size = max_size});
  for (const Eigen::Index index : chosen) round.samples.push_back(state.training[index]);
  const int64_t before = basis_->size();
  RETURN_IF_ERROR(Build(state));
  if (basis_->size() > before) return true;
  state.rounds.pop_back();
  state.controls.resize(state.rounds.empty() ? 0 : state.rounds.back().control + 1);
  RETURN_IF_ERROR(Build(state));
  return false;
}

// Returns the worst estimate of all candidates. The worst of those above `goal` join the training samples.
absl::StatusOr<double> Greedy::Survey(State& state, const Vector& u, double goal, Estimates& estimates) {
  if (candidates_.size() == first_training_.size()) return estimates.worst();
  ASSIGN_OR_RETURN(const Estimates all, Estimate(candidates_, u, estimates.typical));
  std::vector<Eigen::Index> order(candidates_.size());
  std::iota(order.begin(), order.end(), 0);
  std::erase_if(order, [&](Eigen::Index i) { return all.errors[i] <= goal; });
  if (order.empty()) return std::max(all.worst(), estimates.worst());
  std::ranges::stable_sort(order, std::greater(), [&](Eigen::Index i) { return all.errors[i]; });
  order.resize(std::min<size_t>(order.size(), kTrainingSamples));
  for (const Eigen::Index i : order) {
    if (std::ranges::count(state.training, candidates_[i]) == 0) state.training.push_back(candidates_[i]);
  }
  ASSIGN_OR_RETURN(estimates, Estimate(state.training, u));
  return estimates.worst();
}

absl::StatusOr<bool> Greedy::Improve(const Vector& u, double allowed, bool eager) {
  RETURN_IF_ERROR(Resume());
  State state = state_;
  ASSIGN_OR_RETURN(Estimates estimates, Estimate(state.training, u));
  state.estimate = estimates.worst();
  if (eager && estimates.worst() > Allowed(state))
    RETURN_IF_ERROR(Enrich(state, u, 0, options_.max_size / 2, estimates));
  if (estimates.worst() > std::max(allowed, Allowed(state))) {
    RETURN_IF_ERROR(Enrich(state, u, kCutWhileMoving * estimates.worst(), options_.max_size, estimates));
  }
  return Commit(std::move(state));
}

absl::StatusOr<bool> Greedy::Conclude(const Vector& u, bool may_move) {
  RETURN_IF_ERROR(Resume());
  State state = state_;
  while (true) {
    ASSIGN_OR_RETURN(Estimates estimates, Estimate(state.training, u));
    state.estimate = estimates.worst();
    if (estimates.worst() <= Allowed(state)) {
      ASSIGN_OR_RETURN(state.estimate, Survey(state, u, Allowed(state), estimates));
    }
    const bool enough = *state.estimate <= Allowed(state);
    const size_t rounds = state.rounds.size();
    if (!enough)
      RETURN_IF_ERROR(
          Enrich(state, u, may_move ? kCutWhileMoving * estimates.worst() : 0, options_.max_size, estimates));
    if (state.rounds.size() > rounds) {
      if (may_move) break;
      continue;
    }
    ASSIGN_OR_RETURN(const bool passed, Check(state, u));
    if (passed || !enough || state.failed_checks >= kMostFailedChecks) break;
    ++state.failed_checks;
    state.margin *= std::clamp(kGoalShare * *state.estimate / *state.checked_error / state.margin, 1e-3, kGoalShare);
  }
  return Commit(std::move(state));
}

// Snapshots stand in only where the rule has nothing else.
std::vector<int64_t> Greedy::ChooseCheckSamples(const State& state) const {
  const std::set<int64_t> snapshots = SnapshotSamples(state);
  const uint64_t round = kChooseChecks + state.failed_checks;
  std::vector<int64_t> others =
      ChooseWithoutReplacement(samples_->size(), std::ssize(snapshots) + options_.check_samples, key_, round);
  if (others.size() > snapshots.size()) std::erase_if(others, [&](int64_t index) { return snapshots.contains(index); });
  return ChooseAmong(others, options_.check_samples, key_, round);
}

absl::StatusOr<bool> Greedy::Check(State& state, const Vector& u) {
  const std::vector<int64_t> indices = ChooseCheckSamples(state);
  if (indices.empty()) return true;
  const SampleSetPtr samples = Subset(samples_, indices, {});
  ASSIGN_OR_RETURN(const Snapshots exact, basis_->full().Solve(*samples, u));
  ASSIGN_OR_RETURN(const Snapshots reduced, model_.Reconstruct(*samples, u));
  ASSIGN_OR_RETURN(const Residuals residuals, model_.FindResiduals(*samples, u));
  const Frame& frame = basis_->frame();
  const auto worst = [&](const Eigen::MatrixXd& truth, const Eigen::MatrixXd& ours, const Vector& gross) {
    const Vector norms = frame.Norms(truth);
    const Vector scales = norms.cwiseMax(MedianOf(norms)).cwiseMax(kCancellationFloor * gross);
    return frame.Norms(truth - ours).binaryExpr(scales, &RelativeTo).maxCoeff();
  };
  state.checked_samples = samples->size();
  state.checked_error = std::max(worst(exact.states, reduced.states, residuals.gross_norms.row(0)),
                                 worst(exact.adjoints, reduced.adjoints, residuals.gross_norms.row(1)));
  if (*state.checked_error <= options_.tolerance) return true;
  state.training.insert(state.training.end(), indices.begin(), indices.end());
  return false;
}

std::set<int64_t> Greedy::SnapshotSamples(const State& state) {
  std::set<int64_t> samples;
  for (const Round& round : state.rounds) samples.insert(round.samples.begin(), round.samples.end());
  return samples;
}

v1::ReducedBasisReport Greedy::report() const {
  v1::ReducedBasisReport report;
  report.set_size(static_cast<int32_t>(state_.size));
  for (const Round& round : state_.rounds)
    report.set_snapshots(report.snapshots() + static_cast<int32_t>(round.samples.size()));
  if (state_.estimate) report.set_estimate(*state_.estimate);
  if (state_.checked_error) report.set_checked_error(*state_.checked_error);
  report.set_check_samples(static_cast<int32_t>(state_.checked_samples));
  return report;
}

std::string Greedy::Shortfall() const {
  const double error = std::max(state_.estimate.value_or(0), state_.checked_error.value_or(0));
  if (error <= options_.tolerance) return "";
  const std::string miss = absl::StrFormat(
      "%s of %.2g, above reduced_basis.tolerance (%g)",
      error == state_.estimate ? "an estimated error" : "a difference from the full model", error, options_.tolerance);
  if (state_.size >= options_.max_size) {
    return absl::StrCat("the basis has reached reduced_basis.max_size (", options_.max_size, ") with ", miss,
                        "; raise one of the two, or remove reduced_basis");
  }
  return absl::StrCat("more snapshots leave the basis with ", miss, "; raise the tolerance, or remove reduced_basis");
}

absl::Status Greedy::Persist(Archive archive) {
  const absl::Status damaged = absl::DataLossError("the checkpoint's reduced basis is damaged");
  int64_t rounds = std::ssize(state_.rounds);
  int64_t controls = std::ssize(state_.controls);
  archive.Field("rounds", rounds);
  archive.Field("controls", controls);
  if (controls < 0 || controls > rounds || rounds > options_.max_size) return damaged;
  state_.controls.resize(controls);
  for (int64_t i = 0; i < controls; ++i) {
    archive.Field(absl::StrCat("control", i), state_.controls[i]);
    if (state_.controls[i].size() != model_.space().size()) return damaged;
  }
  state_.rounds.resize(rounds);
  for (int64_t i = 0; i < rounds; ++i) {
    Round& round = state_.rounds[i];
    Archive part = archive.Part(absl::StrCat("round", i));
    part.Field("control", round.control);
    part.Field("scales", round.scales);
    part.Field("max_size", round.max_size);
    if (!PersistIndices(part, "samples", samples_->size(), round.samples) || round.control < 0 ||
        round.control >= controls || round.scales.rows() != 2 || round.scales.cols() != std::ssize(round.samples)) {
      return damaged;
    }
  }
  if (!PersistIndices(archive, "training", samples_->size(), state_.training) ||
      state_.training.size() < first_training_.size())
    return damaged;
  archive.Field("margin", state_.margin);
  archive.Field("failed_checks", state_.failed_checks);
  archive.Field("size", state_.size);
  archive.Field("estimate", state_.estimate);
  archive.Field("checked_error", state_.checked_error);
  archive.Field("checked_samples", state_.checked_samples);
  return absl::OkStatus();
}

}  // namespace leeway
