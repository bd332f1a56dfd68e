// When the projected stochastic gradient method refines its mesh: so that the mesh's bias falls with the steps' noise.
// Geiersbach and Wollner, "A stochastic gradient method with mesh refinement for PDE constrained optimization under
// uncertainty".
#pragma once

#include <cstdint>
#include <optional>

#include "core/methods/method.h"
#include "core/methods/options.h"
#include "core/methods/psg_steps.h"

namespace leeway {

// The most cells that a mesh of `cells` is refined to.
int64_t MostRefinedCells(const v1::Refinement& options, int64_t cells);

class MeshSchedule {
 public:
  // Reads the field `refine` of psg's options; nothing if it is unset.
  static std::optional<MeshSchedule> Read(const OptionReader& psg, const MethodContext& context);

  // Settles what depends on the steps and on the length of the run. `nu` is the option, if it is set.
  void Settle(const MethodContext& context, const PsgSteps& steps, std::optional<double> nu);

  // The next finer model if `model` is too coarse for step n, and otherwise nothing.
  absl::StatusOr<std::optional<RefinedModel>> RefineFor(int64_t n, const Model& model);

  // Whether a later step will refine `model`, if the run is long enough.
  bool WillRefine(const Model& model) const;

  void Persist(Archive archive);

 private:
  // The bound on h^r is c / Divisor(n).
  double Divisor(int64_t n) const;
  bool HasRoom(const Model& model) const;

  v1::Refinement::Schedule asked_kind_ = v1::Refinement::SCHEDULE_UNSPECIFIED;
  std::optional<double> asked_c_;
  double r_ = 1;
  int64_t max_cells_ = 0;

  int64_t kind_ = v1::Refinement::SCHEDULE_SQRT;
  double c_ = 0;
  double nu_ = 0;
  int64_t planned_steps_ = 1;
  // The cells of a mesh whose refinement turned out to be too large, so that it is not made again at every step.
  int64_t last_cell_count_ = 0;
};

}  // namespace leeway
