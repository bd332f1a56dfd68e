// Saving and restoring a method's state through one list of its members.
#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "absl/strings/string_view.h"
#include "leeway/state/v1/state.pb.h"

namespace leeway {

// archive.Field("step", step_) writes the member when saving and overwrites it when restoring. Names are stored, so a
// name keeps its meaning for good. A name that was not saved leaves its member as it is, so that members can be added.
class Archive {
 public:
  static Archive Saving(state::v1::SavedState& saved) { return Archive(&saved, nullptr, nullptr, ""); }
  // `status` gets an error if an entry has the wrong shape.
  static Archive Restoring(const state::v1::SavedState& saved, absl::Status& status) {
    return Archive(nullptr, &saved, &status, "");
  }

  bool restoring() const { return source_ != nullptr; }

  // For a part with members of its own, whose names then start with "name.".
  Archive Part(absl::string_view name) const;

  void Field(absl::string_view name, double& value);
  void Field(absl::string_view name, int64_t& value);
  void Field(absl::string_view name, bool& value);
  void Field(absl::string_view name, std::optional<double>& value);
  void Field(absl::string_view name, std::string& text);
  void Field(absl::string_view name, std::vector<double>& values);
  void Field(absl::string_view name, Eigen::VectorXd& values);
  void Field(absl::string_view name, Eigen::MatrixXd& values);

 private:
  Archive(state::v1::SavedState* sink, const state::v1::SavedState* source, absl::Status* status, std::string prefix)
      : sink_(sink), source_(source), status_(status), prefix_(std::move(prefix)) {}

  // Saves the values and returns null, or returns the saved entry if there is one.
  const state::v1::Numbers* Exchange(absl::string_view name, const double* values, int64_t count, int64_t columns);
  void ReportDamage(absl::string_view name);

  state::v1::SavedState* sink_;
  const state::v1::SavedState* source_;
  absl::Status* status_;
  std::string prefix_;
};

}  // namespace leeway
