// What several commands do with a job: follow it, show it and save it.
#pragma once

#include <functional>
#include <string>

#include "absl/status/statusor.h"
#include "client/commands/options.h"
#include "client/rpc/client.h"

namespace leeway::client {

// Finishes work that the first Ctrl-C must not cut short. The second one ends the process.
absl::Status DespiteInterrupt(Client& client, const std::function<absl::Status()>& work);

// Shows the job's progress from where it is until it ends. `stop` is what is known of the job's own.
absl::StatusOr<v1::Job> AwaitEnd(const v1::Job& job, const v1::Stop& stop, const Options& options, Client& client);

// Prints the summary, and the warnings on standard error.
void ShowJob(const v1::Job& job, const Options& options);

// The error of a job that has failed.
absl::Status FailureOf(const v1::Job& job);

// Writes the files of --out, all from the same iteration, and returns the job at that iteration. With `control_first`,
// they are written once before the state is asked for, which may take long. `sent` is the job's problem, if that is at
// hand.
absl::StatusOr<v1::Job> SaveJob(const std::string& id, const v1::Problem& sent, const Options& options,
                                bool control_first, Client& client);

// Tells the user that the files are in --out.
void ShowSaved(absl::string_view files, const Options& options);

}  // namespace leeway::client
