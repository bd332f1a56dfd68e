// A problem as read from its file, able to point at the line that an error is about.
#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/problem/message_reader.h"
#include "leeway/v1/problem.pb.h"

namespace leeway::client {

class ProblemFile {
 public:
  // `overrides` are the arguments of --set, in order. Errors read "file:line: key: what".
  static absl::StatusOr<ProblemFile> Load(const std::string& path, const std::vector<std::string>& overrides);
  static absl::StatusOr<ProblemFile> Parse(absl::string_view text, const std::string& path,
                                           const std::vector<std::string>& overrides);

  const v1::Problem& problem() const { return problem_; }

  // About what may have been misread.
  const std::vector<std::string>& warnings() const { return index_.warnings; }

  // Puts the place of its key, or else of the nearest enclosing key, before a KeyError. Any other status,
  // and one about a flag, is returned as it is.
  absl::Status Locate(const absl::Status& status) const;

  template <class T>
  absl::StatusOr<T> Locate(absl::StatusOr<T> result) const {
    if (!result.ok()) return Locate(result.status());
    return result;
  }

 private:
  v1::Problem problem_;
  KeyIndex index_;
};

// A control.csv that is named on the command line.
absl::StatusOr<v1::ControlValues> LoadControl(const std::string& path);

}  // namespace leeway::client
