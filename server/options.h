// The command line of leewayd.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "server/access.h"
#include "server/address.h"
#include "server/limits.h"
#include "server/log.h"
#include "server/machine.h"

namespace leeway::server {

struct Options {
  Address listen;
  // Empty: jobs live in memory.
  std::string data;
  int64_t threads = 1;
  double checkpoint_seconds = 2;
  Limits limits;
  Access access;
  std::optional<Address> metrics;
  LogLevel log_level = LogLevel::kInfo;
  bool exit_with_stdin = false;
  // Whether to stop without any tidying up: there is nothing to save and nobody to tell, and the parent is waiting.
  bool exit_at_once = false;
};

// What --help or --version prints, or "" if neither is asked for. `program` is leewayd or leewayd-mpi.
std::string HelpOrVersion(const std::vector<std::string>& arguments, const std::string& program);

// Also reads the files that flags name, and refuses settings that would let strangers in. `environment_token` is
// LEEWAY_TOKEN, or null. Every error is a usage error.
absl::StatusOr<Options> ParseOptions(const std::vector<std::string>& arguments, const Machine& machine,
                                     const char* environment_token);

}  // namespace leeway::server
