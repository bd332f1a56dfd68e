// Where the server listens.
#pragma once

#include <string>

#include "absl/status/statusor.h"

namespace leeway::server {

inline constexpr int kDefaultPort = 50551;

struct Address {
  // Of a Unix socket. If it is empty, the address is `host` and `port`.
  std::string path;
  // As it was typed, with its brackets if it has any.
  std::string host;
  // The one address that `host` stands for, likewise.
  std::string numeric_host;
  // 0 for any that is free.
  int port = 0;
  // Whether only this machine can reach it.
  bool local = true;

  // In the form that was parsed.
  std::string ToString() const;
  // What gRPC is to bind.
  std::string Target() const;
};

// unix:PATH, HOST:PORT, [IPV6]:PORT, or a host alone.
absl::StatusOr<Address> ParseAddress(const std::string& text, int default_port = kDefaultPort);

// gRPC takes over whatever is at a socket's path. This refuses a live socket, and a file that is not a socket. Keep it
// until the socket is bound, since it also keeps two servers that start together apart.
class SocketClaim {
 public:
  explicit SocketClaim(const std::string& path);
  SocketClaim(const SocketClaim&) = delete;
  ~SocketClaim();

  const absl::Status& status() const { return status_; }

 private:
  int folder_ = -1;
  absl::Status status_;
};

}  // namespace leeway::server
