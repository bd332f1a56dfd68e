// The step rules of the projected stochastic gradient method.
#pragma once

#include <cstdint>
#include <optional>

#include "core/methods/method.h"
#include "core/methods/options.h"

namespace leeway {

// A rule with all its constants known.
struct PsgSteps {
  // t_n, for n = 1, 2, ...
  double At(int64_t n) const;
  std::string Describe() const;
  void Persist(Archive archive);

  bool harmonic() const { return kind == v1::PsgOptions::STEPS_HARMONIC; }

  int64_t kind = v1::PsgOptions::STEPS_CONSTANT;
  // t_n = scale / (n + nu), scale, or scale / sqrt(n).
  double scale = 0;
  double nu = 0;
};

// What the options say about the rule.
class PsgStepOptions {
 public:
  static PsgStepOptions Read(OptionReader& read, const MethodContext& context);

  // Estimates what the options leave open, on `model` at u, for draws with these probabilities. The kind of rule stays
  // that of `earlier`, if there is one.
  absl::StatusOr<PsgSteps> Calibrate(const MethodContext& context, Model& model, const Vector& u,
                                     const Vector& probabilities, const PsgSteps* earlier) const;

  // How to shorten the steps, for the message of a run that diverges.
  std::string Remedy() const;

  std::optional<double> nu() const { return nu_; }

 private:
  void ReadHarmonic(OptionReader& read, const ControlSpace& space);
  void ReadRobust(OptionReader& read, const MethodContext& context);

  v1::PsgOptions::Steps kind_ = v1::PsgOptions::STEPS_UNSPECIFIED;
  // Whether the options ask for nothing that harmonic steps alone have.
  bool kind_is_open_ = false;
  std::optional<double> theta_;
  std::optional<double> nu_;
  std::optional<double> step_;
  std::optional<double> second_moment_;
  std::optional<double> lipschitz_;
  // Infinite without bounds.
  double diameter_ = 0;
};

}  // namespace leeway
