// Random inputs for tests, from problems in protobuf's text format.
#pragma once

#include <google/protobuf/text_format.h>

#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "core/mesh/grid.h"
#include "core/random/random_inputs.h"
#include "core/random/sample_set.h"
#include "tests/support/status.h"

namespace leeway {

inline v1::Problem ProblemFromText(const std::string& text) {
  v1::Problem problem;
  if (!google::protobuf::TextFormat::ParseFromString(text, &problem)) throw std::runtime_error("bad text: " + text);
  return problem;
}

// Input("a", "uniform { min: -1 }") is one entry of a problem's `random`.
inline std::string Input(const std::string& name, const std::string& law) {
  return absl::StrCat("random { key: '", name, "' value { ", law, " } } ");
}

inline absl::StatusOr<std::shared_ptr<const RandomInputs>> TryInputs(const std::string& text,
                                                                     const Mesh& mesh = Value(MakeGrid({}))) {
  return RandomInputs::Create(ProblemFromText(text), mesh, Interrupt::Never());
}

inline std::shared_ptr<const RandomInputs> InputsFromText(const std::string& text) { return Value(TryInputs(text)); }

inline std::vector<double> SampleAt(const SampleSet& set, int64_t index, int variable_count) {
  std::vector<double> variables(variable_count);
  set.Fill(index, variables);
  return variables;
}

}  // namespace leeway
