#include "core/methods/mesh_schedule.h"

#include <algorithm>
#include <cmath>

#include "base/status.h"

namespace leeway {
namespace {

// The default leaves room for one refinement of any mesh, up to the limit.
constexpr int64_t kDefaultMaxCells = int64_t{1} << 18;
constexpr int64_t kMaxRefinedCells = int64_t{1} << 23;

// Halving every edge multiplies the cells by at least 4, and by 8 for tetrahedra.
constexpr int64_t kLeastCellGrowth = 4;
constexpr int64_t kMostCellGrowth = 8;

}  // namespace

int64_t MostRefinedCells(const v1::Refinement& options, int64_t cells) {
  return std::min(options.has_max_cells() ? options.max_cells() : std::max(kMostCellGrowth * cells, kDefaultMaxCells),
                  kMaxRefinedCells);
}

std::optional<MeshSchedule> MeshSchedule::Read(const OptionReader& psg, const MethodContext& context) {
  if (!psg.Has("refine")) return std::nullopt;
  OptionReader read = psg.Part("refine");
  const int64_t cells = context.model->cell_count();
  MeshSchedule schedule;
  schedule.asked_kind_ = context.problem->method().psg().refine().schedule();
  schedule.asked_c_ = read.Positive("c");
  schedule.r_ = read.Positive("r").value_or(1);
  schedule.max_cells_ = read.Count("max_cells", cells, kMaxRefinedCells)
                            .value_or(MostRefinedCells(context.problem->method().psg().refine(), cells));
  return schedule;
}

void MeshSchedule::Settle(const MethodContext& context, const PsgSteps& steps, std::optional<double> nu) {
  kind_ = asked_kind_;
  if (kind_ == v1::Refinement::SCHEDULE_UNSPECIFIED) {
    kind_ = steps.harmonic() ? v1::Refinement::SCHEDULE_HARMONIC : v1::Refinement::SCHEDULE_SQRT;
  }
  nu_ = nu.value_or(steps.nu);
  planned_steps_ = std::max<int64_t>(context.planned_iterations, 1);
  // The constant bound has no first step to meet; with the c of the sqrt schedule it ends on much the same mesh.
  const double first_divisor = kind_ == v1::Refinement::SCHEDULE_CONSTANT ? 1 : Divisor(1);
  c_ = asked_c_.value_or(std::pow(context.model->mesh_size(), r_) * first_divisor);
}

double MeshSchedule::Divisor(int64_t n) const {
  if (kind_ == v1::Refinement::SCHEDULE_HARMONIC) return n + nu_;
  if (kind_ == v1::Refinement::SCHEDULE_CONSTANT) return std::sqrt(planned_steps_);
  return std::sqrt(n) + std::sqrt(n - 1);
}

bool MeshSchedule::HasRoom(const Model& model) const {
  return kLeastCellGrowth * model.cell_count() <= max_cells_ && model.cell_count() != last_cell_count_;
}

bool MeshSchedule::WillRefine(const Model& model) const {
  return kind_ != v1::Refinement::SCHEDULE_CONSTANT && HasRoom(model);
}

absl::StatusOr<std::optional<RefinedModel>> MeshSchedule::RefineFor(int64_t n, const Model& model) {
  const bool too_coarse = std::pow(model.mesh_size(), r_) * Divisor(n) > c_ * (1 + 1e-12);
  if (!too_coarse || !HasRoom(model)) return std::nullopt;
  ASSIGN_OR_RETURN(RefinedModel refined, model.Refine());
  if (refined.model->cell_count() <= max_cells_) return refined;
  last_cell_count_ = model.cell_count();
  return std::nullopt;
}

void MeshSchedule::Persist(Archive archive) {
  archive.Field("kind", kind_);
  archive.Field("c", c_);
  archive.Field("nu", nu_);
  archive.Field("planned_steps", planned_steps_);
  archive.Field("last_cell_count", last_cell_count_);
}

}  // namespace leeway
