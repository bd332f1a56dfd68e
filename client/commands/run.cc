#include "client/commands/run.h"

#include <cstdio>
#include <memory>
#include <optional>

#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"
#include "base/names.h"
#include "base/status.h"
#include "client/io/console.h"
#include "client/io/signals.h"
#include "client/output/text.h"
#include "client/rpc/client.h"

namespace leeway::client {
namespace {

// As shells report a process that a signal ended.
constexpr int kExitSignalBase = 128;
constexpr size_t kMostMatchesShown = 20;

absl::StatusOr<std::unique_ptr<Client>> ClientFor(const Command& command, const Options& options) {
  if (command.self_contained && options.server.address.empty()) {
    if (options.server.uses_tls() || !options.server.token_file.empty()) {
      return absl::InvalidArgumentError("TLS and --token-file need a server; give --server or set LEEWAY_SERVER");
    }
    return Client::WithPrivateServer(options.threads);
  }
  if (options.threads) Warn("--threads applies only to a private server; this one has its own setting");
  return Client::ForServer(options.server);
}

// A whole id is itself, and the start of one stands for the only job that has it.
absl::StatusOr<std::string> WholeId(const std::string& typed, Client& client) {
  const absl::Status as_typed = client.Get(typed).status();
  if (as_typed.ok()) return typed;
  if (!absl::IsNotFound(as_typed)) return as_typed;
  absl::StatusOr<std::vector<v1::Job>> listed = client.List(typed);
  if (absl::IsInvalidArgument(listed.status())) return as_typed;  // An older server refuses `id_prefix`.
  ASSIGN_OR_RETURN(const std::vector<v1::Job> jobs, std::move(listed));
  if (jobs.empty()) return as_typed;
  if (jobs.size() == 1) return jobs[0].id();
  const std::string table = JobsText(std::span(jobs).first(std::min(jobs.size(), kMostMatchesShown)));
  return absl::InvalidArgumentError(absl::StrCat("the id ", Quote(typed), " is ambiguous: ", jobs.size(),
                                                 " jobs start with it; type more of it\n",
                                                 absl::StripSuffix(table, "\n")));
}

absl::Status RunWithClient(const Command& command, Options options) {
  ASSIGN_OR_RETURN(const std::unique_ptr<Client> client, ClientFor(command, options));
  std::optional<SignalCatcher> catcher;
  if (command.self_contained) catcher.emplace([&] { client->SetInterrupted(true); });
  if (!options.id.empty()) {
    ASSIGN_OR_RETURN(options.id, WholeId(options.id, *client));
  }
  return command.run(options, *client);
}

absl::Status RunAndCheckOutput(const Command& command, const Options& options) {
  if (!command.reads_problem && !options.overrides.empty()) {
    return absl::InvalidArgumentError("--set changes a problem file, and this command reads none");
  }
  RETURN_IF_ERROR(command.run != nullptr ? RunWithClient(command, options) : command.run_without_server(options));
  return std::ferror(stdout) == 0 ? absl::OkStatus() : absl::DataLossError("cannot write to standard output");
}

int ExitStatusOf(const absl::Status& status) {
  switch (status.code()) {
    case absl::StatusCode::kOk:
      return kExitDone;
    case absl::StatusCode::kInvalidArgument:
    case absl::StatusCode::kNotFound:
    case absl::StatusCode::kAlreadyExists:
    case absl::StatusCode::kFailedPrecondition:
    case absl::StatusCode::kAborted:
    case absl::StatusCode::kResourceExhausted:
    case absl::StatusCode::kUnimplemented:
      return kExitBadInput;
    case absl::StatusCode::kUnavailable:
    case absl::StatusCode::kUnauthenticated:
      return kExitUnreachable;
    default:
      return kExitFailed;
  }
}

}  // namespace

int RunCommand(const Command& command, const Options& options) {
  const absl::Status status = RunAndCheckOutput(command, options);
  if (!status.ok()) Tell(status.message());
  return SignalCatcher::Caught() != 0 ? kExitSignalBase + SignalCatcher::Caught() : ExitStatusOf(status);
}

}  // namespace leeway::client
