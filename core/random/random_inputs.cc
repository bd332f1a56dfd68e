#include "core/random/random_inputs.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "base/status.h"
#include "core/random/field.h"

namespace leeway {
namespace {

// Each coefficient of a field counts.
constexpr int kMaxVariables = 20000;
constexpr int kMostDescribedInputs = 12;
constexpr int kMostDescribedTerms = 3;

v1::Distribution LawOf(const v1::RandomInput& input) {
  v1::Distribution law;
  if (input.has_uniform()) *law.mutable_uniform() = input.uniform();
  if (input.has_normal()) *law.mutable_normal() = input.normal();
  if (input.has_lognormal()) *law.mutable_lognormal() = input.lognormal();
  if (input.has_beta()) *law.mutable_beta() = input.beta();
  return law;
}

}  // namespace

absl::StatusOr<std::shared_ptr<const RandomInputs>> RandomInputs::Create(const v1::Problem& problem, const Mesh& mesh,
                                                                         const Interrupt& interrupt) {
  std::map<std::string, const v1::RandomInput*> by_name;
  int64_t variables = 0;
  for (const auto& [name, input] : problem.random()) {
    by_name[name] = &input;
    variables += std::clamp(input.field().terms(), 1, kMaxFieldTerms);
  }
  if (variables > kMaxVariables) {
    return KeyError("random", absl::StrFormat("has %d variables, counting each term of a field; the most is %d",
                                              variables, kMaxVariables));
  }
  RandomInputs inputs;
  for (const auto& [name, input] : by_name) {
    RETURN_IF_ERROR(interrupt.Check());
    RETURN_IF_ERROR(input->has_field() ? inputs.AddField(name, input->field(), mesh, interrupt)
                                       : inputs.AddVariable(name, *input));
  }
  return std::make_shared<const RandomInputs>(std::move(inputs));
}

absl::Status RandomInputs::AddVariable(const std::string& name, const v1::RandomInput& input) {
  const std::string key = absl::StrCat("random.", name);
  if (input.kind_case() == v1::RandomInput::KIND_NOT_SET) {
    return KeyError(key, "has no distribution; give one of uniform, normal, lognormal, beta and field");
  }
  ASSIGN_OR_RETURN(DistributionPtr distribution, MakeDistribution(LawOf(input), key));
  inputs_.push_back(
      {.name = name, .first_variable = variable_count(), .terms = 1, .is_field = false, .variance_kept = 1});
  distributions_.push_back(std::move(distribution));
  return absl::OkStatus();
}

absl::Status RandomInputs::AddField(const std::string& name, const v1::Field& field, const Mesh& mesh,
                                    const Interrupt& interrupt) {
  const std::string key = absl::StrCat("random.", name, ".field");
  v1::Distribution law = field.coefficients();
  if (law.kind_case() == v1::Distribution::KIND_NOT_SET) law.mutable_normal();
  ASSIGN_OR_RETURN(const DistributionPtr coefficient, MakeDistribution(law, key + ".coefficients"));
  ASSIGN_OR_RETURN(fields_[name], ExpandField(field, key, mesh, interrupt));
  inputs_.push_back({.name = name,
                     .first_variable = variable_count(),
                     .terms = field.terms(),
                     .is_field = true,
                     .variance_kept = fields_[name]->variance_kept()});
  distributions_.insert(distributions_.end(), field.terms(), coefficient);
  return absl::OkStatus();
}

Eigen::MatrixXd RandomInputs::FieldModes(const std::string& name, const Eigen::Matrix3Xd& points) const {
  return fields_.at(name)->Modes(points);
}

const WaveProducts* RandomInputs::FieldWaves(const std::string& name) const { return fields_.at(name)->waves(); }

std::string RandomInputs::DescribeSample(std::span<const double> variables) const {
  std::vector<std::string> parts;
  for (const Input& input : inputs_) {
    if (parts.size() == kMostDescribedInputs) {
      parts.emplace_back("...");
      break;
    }
    const std::string values =
        absl::StrJoin(variables.subspan(input.first_variable, std::min(input.terms, kMostDescribedTerms)), ", ");
    parts.push_back(input.is_field
                        ? absl::StrCat(input.name, " = [", values, input.terms > kMostDescribedTerms ? ", ...]" : "]")
                        : absl::StrCat(input.name, " = ", values));
  }
  return absl::StrJoin(parts, ", ");
}

}  // namespace leeway
