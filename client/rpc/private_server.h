// A leewayd that serves this process alone and cannot outlive it.
#pragma once

#include <sys/types.h>

#include <memory>
#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "client/rpc/endpoint.h"

namespace leeway::client {

// The server exits when its standard input closes, which the kernel sees to however this process ends. It has a
// session of its own, so that the terminal's Ctrl-C reaches only the client.
class PrivateServer {
 public:
  // Returns without waiting, so that the caller's own start overlaps the server's.
  static absl::StatusOr<std::unique_ptr<PrivateServer>> Start(std::optional<int> threads);

  PrivateServer(const PrivateServer&) = delete;
  PrivateServer& operator=(const PrivateServer&) = delete;
  ~PrivateServer();

  Endpoint endpoint() const;

  // Blocks until the server says that it is listening.
  absl::Status AwaitReady();

 private:
  PrivateServer() = default;
  absl::Status MakeFolder();
  absl::Status Spawn(std::optional<int> threads);

  std::string folder_;
  pid_t process_ = 0;
  // Our ends of its standard input and output.
  int input_ = -1;
  int output_ = -1;
  bool ready_ = false;
};

}  // namespace leeway::client
