// A problem's random variables and fields, as one list of independent variables.
#pragma once

#include <Eigen/Core>
#include <map>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "base/interrupt.h"
#include "core/mesh/mesh.h"
#include "core/random/distribution.h"
#include "leeway/v1/problem.pb.h"

namespace leeway {

class FieldExpansion;
struct WaveProducts;

// Immutable and thread-safe. Sample sets made from it stay valid on their own.
class RandomInputs {
 public:
  struct Input {
    std::string name;
    // The input's variables are first_variable, ..., first_variable + terms - 1.
    int first_variable;
    // 1 unless it is a field.
    int terms;
    bool is_field;
    // The share of a field's variance, integrated over the domain, that its terms hold. 1 unless it is a field.
    double variance_kept;
  };

  // Keeps no reference to its arguments.
  static absl::StatusOr<std::shared_ptr<const RandomInputs>> Create(const v1::Problem& problem, const Mesh& mesh,
                                                                    const Interrupt& interrupt);

  // Ordered by name.
  const std::vector<Input>& inputs() const { return inputs_; }

  int variable_count() const { return static_cast<int>(distributions_.size()); }
  const Distribution& distribution(int variable) const { return *distributions_[variable]; }
  const std::vector<DistributionPtr>& distributions() const { return distributions_; }

  // sqrt(eigenvalue_i) phi_i, with a row per term and a column per point, for the field of this name. The points may
  // lie anywhere in the domain, so refined meshes share the field.
  Eigen::MatrixXd FieldModes(const std::string& name, const Eigen::Matrix3Xd& points) const;
  // The same modes in closed form, or null if they have none.
  const WaveProducts* FieldWaves(const std::string& name) const;

  // "a = 0.3, b = -1", with only the first few coefficients of a field.
  std::string DescribeSample(std::span<const double> variables) const;

 private:
  RandomInputs() = default;

  absl::Status AddVariable(const std::string& name, const v1::RandomInput& input);
  absl::Status AddField(const std::string& name, const v1::Field& field, const Mesh& mesh, const Interrupt& interrupt);

  std::vector<Input> inputs_;
  std::vector<DistributionPtr> distributions_;
  std::map<std::string, std::shared_ptr<const FieldExpansion>> fields_;
};

}  // namespace leeway
