#include "core/run/basis_schedule.h"

#include <algorithm>
#include <bit>

#include "base/status.h"
#include "core/random/rules.h"

namespace leeway {
namespace {

// For a problem without a rule.
constexpr int64_t kFreshSamplesForBasis = 4096;
// Copies of the verification's stream that it does not use itself.
constexpr uint32_t kBasisSamplesReplica = 16;
constexpr uint32_t kBasisChoicesReplica = 17;
// The basis is good enough while its error is below this share of the control's relative move.
constexpr double kShareOfMove = 0.3;

// These use each gradient once, or in a table whose errors later draws make up for.
bool ForgetsGradients(const v1::Method& method) {
  return method.has_admm() || method.has_psg() || method.has_spg() || method.has_ssg() || method.has_adasg() ||
         method.has_saga() || method.has_adaptive_sampling();
}

SampleSetPtr SamplesForBasis(const Instance& instance) {
  if (instance.rule) return instance.rule;
  return MonteCarloRule(instance.inputs(), kFreshSamplesForBasis,
                        instance.key(Stream::kVerification, kBasisSamplesReplica));
}

}  // namespace

BasisSchedule::BasisSchedule(const Instance& instance)
    : space_(instance.model->space()),
      restarts_method_(!ForgetsGradients(instance.problem->method())),
      greedy_(*instance.reduced, instance.reduced_options, SamplesForBasis(instance),
              instance.key(Stream::kVerification, kBasisChoicesReplica)) {}

absl::Status BasisSchedule::BeforeStep(const Vector& control) {
  RETURN_IF_ERROR(begun_ ? greedy_.Resume() : greedy_.Improve(control, kShareOfMove, /*eager=*/true).status());
  begun_ = true;
  return absl::OkStatus();
}

absl::StatusOr<bool> BasisSchedule::AfterStep(const Vector& control, bool done) {
  const bool due = std::has_single_bit(static_cast<uint64_t>(steps_ + 1));
  bool changed = false;
  if (done) {
    ASSIGN_OR_RETURN(changed, greedy_.Conclude(control, /*may_move=*/restarts_method_));
  } else if (due && steps_ > 0) {
    const double distance = space_.L2Norm(control - earlier_);
    const double move = distance > 0 ? distance / std::max(space_.L2Norm(control), distance) : 0;
    ASSIGN_OR_RETURN(changed, greedy_.Improve(control, kShareOfMove * move, /*eager=*/!restarts_method_));
  }
  if (due) earlier_ = control;
  steps_ = changed && restarts_method_ ? 0 : steps_ + 1;
  concluded_ = done && !changed;
  return changed;
}

absl::StatusOr<bool> BasisSchedule::AtEnd(const Vector& control) {
  RETURN_IF_ERROR(greedy_.Resume());
  if (concluded_) return false;
  ASSIGN_OR_RETURN(const bool changed, greedy_.Conclude(control, /*may_move=*/false));
  concluded_ = true;
  return changed;
}

absl::Status BasisSchedule::Persist(Archive archive) {
  archive.Field("begun", begun_);
  archive.Field("steps", steps_);
  archive.Field("earlier", earlier_);
  archive.Field("concluded", concluded_);
  if (steps_ != 0 && earlier_.size() != space_.size())
    return absl::DataLossError("the checkpoint is of another problem");
  return greedy_.Persist(archive.Part("greedy"));
}

}  // namespace leeway
