// The commands. Each prints its own results, and returns what went wrong.
#pragma once

#include "absl/status/status.h"
#include "client/commands/options.h"

namespace leeway::client {

class Client;

// problem_commands.cc
absl::Status Solve(const Options& options, Client& client);
absl::Status Check(const Options& options, Client& client);
absl::Status Evaluate(const Options& options, Client& client);
absl::Status Submit(const Options& options, Client& client);

// compare.cc
absl::Status Compare(const Options& options, Client& client);

// job_commands.cc
absl::Status Step(const Options& options, Client& client);
absl::Status Watch(const Options& options, Client& client);
absl::Status ShowStatus(const Options& options, Client& client);
absl::Status Wait(const Options& options, Client& client);
absl::Status Pause(const Options& options, Client& client);
absl::Status Resume(const Options& options, Client& client);
absl::Status Cancel(const Options& options, Client& client);
absl::Status Delete(const Options& options, Client& client);
absl::Status Fetch(const Options& options, Client& client);
absl::Status List(const Options& options, Client& client);

}  // namespace leeway::client
