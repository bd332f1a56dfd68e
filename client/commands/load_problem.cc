#include "client/commands/load_problem.h"

#include "base/status.h"
#include "client/io/console.h"

namespace leeway::client {

absl::StatusOr<ProblemFile> LoadProblem(const Options& options) {
  ASSIGN_OR_RETURN(ProblemFile file, ProblemFile::Load(options.file, options.overrides));
  for (const std::string& warning : file.warnings()) Warn(warning);
  return file;
}

}  // namespace leeway::client
