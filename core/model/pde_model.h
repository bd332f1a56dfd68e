// The model of a linear elliptic equation on linear elements.
#pragma once

#include <memory>
#include <optional>

#include "core/fem/control_basis.h"
#include "core/model/last_gradient.h"
#include "core/model/pass_model.h"
#include "core/model/pass_runner.h"
#include "core/model/replicas.h"
#include "core/model/resources.h"

namespace leeway {

class PdeModel final : public PassModel {
 public:
  // Sets up the control space, and fails with a KeyError if it cannot. Assembly plans and the analysis of the matrix
  // wait until a sample is solved.
  static absl::StatusOr<std::unique_ptr<PdeModel>> Create(Mesh mesh, std::shared_ptr<const Formulas> formulas,
                                                          const Resources& resources);

  // Lets the executor share the passes of this model, and of those refined from it, with other processes. Call it
  // first, with the problem that the model was made from and its rule, if it has one. The problem must outlive the
  // models.
  void Replicate(const v1::Problem& problem, const SampleSet* rule);

  const Mesh& mesh() const { return mesh_; }
  const Formulas& formulas() const { return *family_->formulas; }
  const ControlBasis& basis() const { return *basis_; }
  PassRunner& runner() { return *runner_; }

  const ControlSpace& space() const override { return basis_->space(); }
  bool quadratic() const override { return true; }
  double solve_tolerance() const override { return family_->solve_tolerance; }
  void set_solve_tolerance(double tolerance) override { family_->solve_tolerance = tolerance; }
  void Keep(const SampleSet& rule) override;
  void Release(const SampleSet& rule) override;
  int64_t sample_gradients() const override { return family_->sample_gradients; }
  double mesh_size() const override { return mesh_size_; }
  int64_t cell_count() const override { return mesh_.cell_count(); }
  absl::StatusOr<RefinedModel> Refine() const override;

  // The same problem on what Bisect() or RefineUniformly() made of this model's mesh.
  absl::StatusOr<RefinedModel> Refine(Refinement refinement) const;

  absl::StatusOr<StateStatistics> GatherStates(const Batch& batch, const Vector& u) override;

 private:
  // What a model shares with those refined from it.
  struct Family {
    std::shared_ptr<const Formulas> formulas;
    Resources resources;
    std::shared_ptr<StorageBudget> budget;
    int64_t sample_gradients = 0;
    double solve_tolerance = 0;
  };

  static absl::StatusOr<std::unique_ptr<PdeModel>> Create(Mesh mesh, std::shared_ptr<Family> family);
  PdeModel(Mesh mesh, std::shared_ptr<Family> family);

  absl::StatusOr<PassResult> RunPass(Pass pass) override;
  void CountGradients(int64_t count) override { family_->sample_gradients += count; }

  const std::shared_ptr<Family> family_;
  const Mesh mesh_;
  const double mesh_size_;
  std::optional<ControlBasis> basis_;
  std::optional<PassRunner> runner_;
  // Null where there are no other processes.
  std::unique_ptr<Replicas> replicas_;
  LastGradient last_gradient_;
};

}  // namespace leeway
