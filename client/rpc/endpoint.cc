#include "client/rpc/endpoint.h"

#include <arpa/inet.h>
#include <sys/un.h>

#include <algorithm>
#include <cstdlib>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/strip.h"
#include "base/names.h"
#include "base/status.h"
#include "client/io/files.h"

namespace leeway::client {
namespace {

constexpr size_t kMaxPemBytes = size_t{4} << 20;
constexpr int kHighestPort = 65535;

struct Target {
  std::string text;
  // Whether the traffic stays on this machine.
  bool local = false;
};

// A numeric address is marked as such, which keeps gRPC from starting a resolver.
absl::StatusOr<Target> ParseAddress(absl::string_view address) {
  const absl::Status malformed = absl::InvalidArgumentError(
      absl::StrCat("the server's address is ", Quote(address), "; expected HOST:PORT or unix:PATH"));
  if (absl::string_view path = address; absl::ConsumePrefix(&path, "unix:")) {
    absl::ConsumePrefix(&path, "//");
    if (path.empty()) return malformed;
    if (path.size() >= sizeof(sockaddr_un::sun_path)) {
      return absl::InvalidArgumentError(
          absl::StrCat("the socket's path is longer than the limit of ", sizeof(sockaddr_un::sun_path) - 1, " bytes"));
    }
    return Target{SocketTarget(path), true};
  }
  const size_t colon = address.rfind(':');
  int port = 0;
  if (colon == absl::string_view::npos || !absl::SimpleAtoi(address.substr(colon + 1), &port)) return malformed;
  if (colon == 0 || port < 1 || port > kHighestPort) return malformed;
  const std::string host(address.substr(0, colon));
  const std::string both = absl::StrCat(host, ":", port);

  if (in_addr ip{}; inet_pton(AF_INET, host.c_str(), &ip) == 1) {
    return Target{"ipv4:" + both, ntohl(ip.s_addr) >> IN_CLASSA_NSHIFT == IN_LOOPBACKNET};
  }
  if (host.starts_with('[') && host.ends_with(']')) {
    in6_addr ip{};
    if (inet_pton(AF_INET6, host.substr(1, host.size() - 2).c_str(), &ip) != 1) return malformed;
    return Target{"ipv6:" + both, IN6_IS_ADDR_LOOPBACK(&ip) != 0};
  }
  const auto in_name = [](char c) { return absl::ascii_isalnum(c) || absl::StrContains("-._", c); };
  if (!std::ranges::all_of(host, in_name)) return malformed;
  return Target{"dns:///" + both, absl::EqualsIgnoreCase(host, "localhost")};
}

absl::StatusOr<std::string> ReadPem(absl::string_view flag, const std::string& path) {
  if (path.empty()) return "";
  ASSIGN_OR_RETURN(std::string pem, AtKey(flag, ReadFile(path, kMaxPemBytes)));
  if (!absl::StrContains(pem, "-----BEGIN ")) return KeyError(flag, absl::StrCat(path, " is not a PEM file"));
  return pem;
}

// No message shows the token.
absl::StatusOr<std::string> ReadToken(const std::string& path) {
  const char* source = path.empty() ? "LEEWAY_TOKEN" : "--token-file";
  std::string token;
  if (!path.empty()) {
    ASSIGN_OR_RETURN(token, AtKey(source, ReadFile(path, kMaxPemBytes)));
  } else if (const char* variable = std::getenv(source)) {
    token = variable;
  }
  absl::StripAsciiWhitespace(&token);
  if (token.empty() && !path.empty()) return KeyError(source, absl::StrCat(path, " is empty"));
  if (!std::ranges::all_of(token, absl::ascii_isprint)) return KeyError(source, "a token is one line of plain ASCII");
  return token;
}

}  // namespace

absl::StatusOr<Endpoint> ResolveEndpoint(const ServerOptions& options) {
  Endpoint endpoint{.name = options.address.empty() ? kDefaultServer : options.address,
                    .tls = options.uses_tls(),
                    .patience = absl::Seconds(options.retry_seconds)};
  ASSIGN_OR_RETURN(const Target target, ParseAddress(endpoint.name));
  endpoint.target = target.text;
  if (options.tls_cert.empty() != options.tls_key.empty()) {
    return absl::InvalidArgumentError("--tls-cert and --tls-key go together");
  }
  ASSIGN_OR_RETURN(endpoint.ca, ReadPem("--tls-ca", options.tls_ca));
  ASSIGN_OR_RETURN(endpoint.cert, ReadPem("--tls-cert", options.tls_cert));
  ASSIGN_OR_RETURN(endpoint.key, ReadPem("--tls-key", options.tls_key));
  ASSIGN_OR_RETURN(endpoint.token, ReadToken(options.token_file));
  if (!endpoint.token.empty() && !endpoint.tls && !target.local && !options.insecure) {
    return absl::InvalidArgumentError(
        absl::StrCat("the token would travel to ", endpoint.name,
                     " unencrypted; add --tls-ca FILE or --tls, or allow it with --insecure"));
  }
  return endpoint;
}

std::string SocketTarget(absl::string_view path) {
  // A target is a URI, in which % ? and # have meanings.
  std::string target = "unix:";
  for (const char c : path) {
    if (c == '/' && target.back() == '/') continue;
    const bool plain = absl::ascii_isalnum(c) || absl::StrContains("/-._", c);
    target += plain ? std::string(1, c) : absl::StrFormat("%%%02X", static_cast<unsigned char>(c));
  }
  return target;
}

}  // namespace leeway::client
