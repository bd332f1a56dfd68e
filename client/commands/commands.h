// The commands. Each prints its own results, and returns what went wrong.
#pragma once

#include "absl/status/status.h"
#include "client/commands/options.h"

namespace leeway::client {

class Client;

// local_commands.cc
absl::Status Init(const Options& options);
absl::Status Export(const Options& options);
absl::Status ShowSchema(const Options& options);
// The templates of `init`: their names, and a line about each.
std::vector<std::string> TemplateNames();
std::string TemplateList();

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
absl::Status ShowHealth(const Options& options, Client& client);
absl::Status ShowInfo(const Options& options, Client& client);

}  // namespace leeway::client
