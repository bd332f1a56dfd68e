// Who is let in.
#pragma once

#include <memory>
#include <string>

#include "absl/status/status.h"

namespace grpc {
class ServerCredentials;
}

namespace leeway::server {

// The contents of the files, not their names. Each may be empty.
struct Access {
  std::string certificate;
  std::string key;
  // Clients must show a certificate that it has signed.
  std::string client_ca;
  // Clients must send "authorization: Bearer <token>".
  std::string token;

  bool has_tls() const { return !certificate.empty(); }
  bool has_credential() const { return !client_ca.empty() || !token.empty(); }
};

// Whether the certificates and the key can be read, and belong together.
absl::Status CheckTls(const Access& access);

// Every call but those of the health service is checked before its first message is read, reflection included.
std::shared_ptr<grpc::ServerCredentials> MakeCredentials(const Access& access);

}  // namespace leeway::server
