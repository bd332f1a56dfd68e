// Reads a problem file. Whatever follows each "\n--set " in the input is an override.
#include "absl/strings/match.h"
#include "absl/strings/str_split.h"
#include "base/status.h"
#include "client/io/files.h"
#include "client/problem/problem_file.h"
#include "tests/fuzz/require.h"

namespace leeway {

// Takes the place of the real one, which is then not linked, so that no input can open a file.
absl::StatusOr<std::string> client::ReadFile(const std::string& path, size_t /*max_bytes*/) {
  if (absl::EndsWith(path, ".csv") || absl::EndsWith(path, ".msh")) return "content";
  if (absl::EndsWith(path, ".txt")) return "";
  return absl::NotFoundError("no such file");
}

extern "C" int FuzzYaml(const uint8_t* data, size_t size) {
  const std::vector<std::string> parts = absl::StrSplit(AsText(data, size), "\n--set ");
  const std::vector<std::string> overrides(parts.begin() + 1, parts.end());
  for (const std::string& assignment : overrides) {
    // The reader asks whether a path in an override exists, so none may lead out of the working folder.
    if (assignment.find_first_of("/\\") != std::string::npos || absl::StrContains(assignment, "..")) return -1;
  }
  const absl::StatusOr<client::ProblemFile> file = client::ProblemFile::Parse(parts[0], "problem.yaml", overrides);
  if (!file.ok()) {
    Require(!file.status().message().empty() && !absl::IsInternal(file.status()), "an error says what is wrong");
    return 0;
  }
  Require(v1::Problem().ParseFromString(file->problem().SerializeAsString()), "a server can read the problem");
  for (const char* key : {"pde.boundary[1].where", "control.initial_values.content", "random.a.uniform.min"}) {
    Require(absl::EndsWith(file->Locate(KeyError(key, "is wrong")).message(), "is wrong"), "an error keeps its text");
  }
  return 0;
}

}  // namespace leeway
