// Where a server is, and what to show it.
#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "absl/time/time.h"

namespace leeway::client {

inline constexpr char kDefaultServer[] = "127.0.0.1:50551";

// As the user gave them. Empty strings are not given.
struct ServerOptions {
  // HOST:PORT or unix:PATH.
  std::string address;
  // Paths of PEM files. Any of them turns TLS on, as does `tls`.
  std::string tls_ca;
  std::string tls_cert;
  std::string tls_key;
  bool tls = false;
  // Without it, the token is LEEWAY_TOKEN.
  std::string token_file;
  // Allows a token without TLS beyond this machine.
  bool insecure = false;
  // How long to keep trying a server that was reached and then lost.
  double retry_seconds = 30;

  bool uses_tls() const { return tls || !tls_ca.empty() || !tls_cert.empty() || !tls_key.empty(); }
};

// Checked, and with the files read.
struct Endpoint {
  // For messages.
  std::string name;
  // In gRPC's syntax.
  std::string target;
  bool tls = false;
  // PEM. Without `ca`, the system's authorities are trusted.
  std::string ca;
  std::string cert;
  std::string key;
  std::string token;
  absl::Duration patience;
  // Whether the client is part of somebody else's program, whose standard error and gRPC log it leaves alone.
  bool embedded = false;
};

absl::StatusOr<Endpoint> ResolveEndpoint(const ServerOptions& options);

// The gRPC target of a Unix socket.
std::string SocketTarget(absl::string_view path);

}  // namespace leeway::client
