#include "client/commands/run.h"

#include <cstdio>
#include <memory>
#include <optional>

#include "base/status.h"
#include "client/io/console.h"
#include "client/io/signals.h"
#include "client/rpc/client.h"

namespace leeway::client {
namespace {

// As shells report a process that a signal ended.
constexpr int kExitSignalBase = 128;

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

absl::Status RunWithClient(const Command& command, const Options& options) {
  if (!command.reads_problem && !options.overrides.empty()) {
    return absl::InvalidArgumentError("--set changes a problem file, and this command reads none");
  }
  ASSIGN_OR_RETURN(const std::unique_ptr<Client> client, ClientFor(command, options));
  std::optional<SignalCatcher> catcher;
  if (command.self_contained) catcher.emplace([&] { client->SetInterrupted(true); });
  RETURN_IF_ERROR(command.run(options, *client));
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
  const absl::Status status = RunWithClient(command, options);
  if (!status.ok()) Tell(status.message());
  return SignalCatcher::Caught() != 0 ? kExitSignalBase + SignalCatcher::Caught() : ExitStatusOf(status);
}

}  // namespace leeway::client
