#include "leeway/problem_file.h"

#include "base/status.h"
#include "client/problem/problem_file.h"

namespace leeway {

absl::StatusOr<v1::Problem> LoadProblem(const std::string& path, const std::vector<std::string>& overrides) {
  ASSIGN_OR_RETURN(const client::ProblemFile file, client::ProblemFile::Load(path, overrides));
  return file.problem();
}

}  // namespace leeway
