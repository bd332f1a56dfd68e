// Stochastic ADMM, for any convex problem: the smooth part and the bounds act on v, the l1 term on s, and a multiplier
// draws the two together. Deng, Song, Wang and Yang, "Faster stochastic ADMM for nonsmooth composite convex
// optimization in Hilbert space".
#include <algorithm>
#include <cmath>
#include <memory>

#include "absl/strings/str_format.h"
#include "base/status.h"
#include "core/methods/batches.h"
#include "core/methods/options.h"
#include "core/methods/stochastic_method.h"

namespace leeway {
namespace {

// With a modulus below this share of L, the strongly convex rule's rho is so small that s stays 0 for many hundreds of
// iterations. The general convex rule holds for any modulus.
constexpr double kNegligibleModulus = 1e-3;

struct AdmmSettings {
  bool printed = false;
  v1::AdmmOptions::Output output = v1::AdmmOptions::OUTPUT_S;
  BatchSchedule batch;
  double mu = 0.5;
  std::optional<double> rho;
  std::optional<double> eta;
  std::optional<double> lipschitz;
};

// The iterate of the base class is v.
class Admm final : public StochasticMethod {
 public:
  Admm(const MethodContext& context, const AdmmSettings& settings)
      : StochasticMethod(context, settings.printed ? "use method.admm.rule safe, or lower the step 1 / (rho + eta) by "
                                                     "raising method.admm.eta"
                                                   : "lower the step 1 / (rho + eta) by raising method.admm.eta or "
                                                     "method.admm.lipschitz"),
        settings_(settings),
        sampler_(context),
        s_(context.initial),
        u_average_(context.initial),
        z_average_(context.initial),
        psi_(Vector::Zero(context.initial.size())),
        lambda_(psi_) {}

  Vector control() const override {
    if (settings_.output == v1::AdmmOptions::OUTPUT_Z) return z_average_;
    return space().Clip(settings_.output == v1::AdmmOptions::OUTPUT_U ? u_average_ : s_);
  }

 private:
  absl::Status Prepare() override {
    const double alpha = space().modulus();
    const double mu = settings_.mu;
    // From mu = 1/2 on, the printed eta is rho whatever L is.
    const bool needs_lipschitz =
        settings_.printed ? alpha == 0 && mu < 0.5 && !settings_.eta : !settings_.eta || (alpha == 0 && !settings_.rho);
    double lipschitz = 0;
    if (needs_lipschitz) {
      ASSIGN_OR_RETURN(lipschitz, Lipschitz(settings_.lipschitz));
    }
    const bool all_default = !settings_.printed && !settings_.rho && !settings_.eta;
    strongly_convex_ = alpha > (all_default ? kNegligibleModulus * lipschitz : 0);
    if (strongly_convex_) {
      rho_ = settings_.rho.value_or(alpha * (1 - mu) / (1 + mu));
      eta_ = settings_.eta.value_or(2 * alpha * mu / (1 + mu));
      eta_offset_ = lipschitz;
    } else {
      rho_ = settings_.rho.value_or(settings_.printed ? space().l1() : 0.1 * lipschitz);
      const double stable_eta = mu * rho_ / (1 - mu) + 1.01 * lipschitz;
      eta_ = settings_.eta.value_or(settings_.printed ? std::min(stable_eta, rho_) : stable_eta);
    }
    return absl::OkStatus();
  }

  absl::StatusOr<StepReport> Advance(double /*tolerance*/) override {
    const double growth = strongly_convex_ ? theta_ : 1;
    const double rho = growth * rho_;
    const double eta = growth * eta_ + eta_offset_;
    const Vector& v = iterate();
    const Batch batch = sampler_.Peek(settings_.batch.At(steps()));
    ASSIGN_OR_RETURN(const BatchEstimate estimate, EstimateAt(model(), batch, v));
    StepReport report = ReportOf(space(), v, estimate, 1 / (rho + eta), batch.size());

    Vector s = space().Shrink(v - lambda_ / rho, 1 / rho);
    RETURN_IF_ERROR(MoveTo(space().Clip((rho * s + eta * v + lambda_ - estimate.gradient) / (rho + eta))));
    s_ = std::move(s);
    psi_ -= settings_.mu * rho * (iterate() - s_);
    u_average_ += (iterate() - u_average_) / theta_;
    z_average_ += (s_ - z_average_) / theta_;
    const Vector violation = u_average_ - z_average_;
    lambda_ = psi_ - settings_.mu * rho * theta_ * violation;

    theta_ = strongly_convex_ ? (1 + std::sqrt(1 + 4 * theta_ * theta_)) / 2 : theta_ + 1;
    sampler_.Consume(batch);
    report.feasibility_violation = space().Norm(violation);
    return report;
  }

  absl::Status PersistMembers(Archive& archive) override {
    archive.Field("strongly_convex", strongly_convex_);
    archive.Field("rho", rho_);
    archive.Field("eta", eta_);
    archive.Field("eta_offset", eta_offset_);
    archive.Field("theta", theta_);
    for (const auto& [name, vector] :
         {std::pair{"s", &s_}, {"u", &u_average_}, {"z", &z_average_}, {"psi", &psi_}, {"lambda", &lambda_}}) {
      archive.Field(name, *vector);
      RETURN_IF_ERROR(CheckRestored(vector->size() == space().size()));
    }
    return sampler_.Persist(archive);
  }

  std::string DescribeSteps() const override {
    if (!strongly_convex_) return absl::StrFormat("rho = %.3g and eta = %.3g", rho_, eta_);
    return absl::StrFormat("rho = %.3g theta and eta = %.3g theta + %.3g", rho_, eta_, eta_offset_);
  }

  const AdmmSettings settings_;
  Sampler sampler_;
  // If so, rho_k = theta_k rho_ and eta_k = theta_k eta_ + eta_offset_. Otherwise they are constant.
  bool strongly_convex_ = false;
  double rho_ = 0;
  double eta_ = 0;
  double eta_offset_ = 0;
  double theta_ = 1;
  Vector s_;
  Vector u_average_;
  Vector z_average_;
  Vector psi_;
  Vector lambda_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Method>> MakeAdmm(const MethodContext& context) {
  const v1::AdmmOptions& options = context.problem->method().admm();
  OptionReader read(options, "method.admm");
  const AdmmSettings settings = {.printed = options.rule() == v1::AdmmOptions::RULE_PRINTED,
                                 .output = options.output(),
                                 .batch = BatchSchedule::Read(read, {}),
                                 .mu = read.Fraction("mu").value_or(0.5),
                                 .rho = read.Positive("rho"),
                                 .eta = read.NotNegative("eta"),
                                 .lipschitz = read.Positive("lipschitz")};
  const ControlSpace& space = context.model->space();
  const bool strongly_convex = space.modulus() > 0;
  if (settings.printed && strongly_convex) read.Unused("lipschitz", "on the printed rule when l2 > 0");
  if (settings.eta && (settings.rho || settings.printed || strongly_convex))
    read.Unused("lipschitz", "once eta is set");
  if (settings.printed && !strongly_convex && !settings.rho && space.l1() == 0) {
    read.Fail("rule", "without l2 the printed rule takes rho = l1, which is 0 here; set rho, or use the safe rule");
  }
  RETURN_IF_ERROR(read.status());
  RETURN_IF_ERROR(RequireExpectation("admm", *context.problem));
  return std::make_unique<Admm>(context, settings);
}

}  // namespace leeway
