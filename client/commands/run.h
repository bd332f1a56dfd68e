// Running one command: the server that it needs, Ctrl-C, and the exit status.
#pragma once

#include <functional>

#include "absl/status/status.h"
#include "client/commands/commands.h"

namespace leeway::client {

inline constexpr int kExitDone = 0;
inline constexpr int kExitFailed = 1;
inline constexpr int kExitBadInput = 2;
inline constexpr int kExitUnreachable = 3;

struct Command {
  // One of the two is set.
  absl::Status (*run)(const Options&, Client&) = nullptr;
  std::function<absl::Status(const Options&)> run_without_server;
  bool reads_problem = false;
  // Whether it leaves nothing behind that needs a server, so that a private one will do.
  bool self_contained = false;
};

// Tells the user of any error, and returns the exit status.
int RunCommand(const Command& command, const Options& options);

}  // namespace leeway::client
