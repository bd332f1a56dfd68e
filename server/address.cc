#include "server/address.h"

#include <arpa/inet.h>
#include <fcntl.h>
#include <netdb.h>
#include <sys/file.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include <filesystem>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"
#include "absl/time/clock.h"
#include "base/names.h"

namespace leeway::server {
namespace {

constexpr size_t kMaxSocketPath = sizeof(sockaddr_un::sun_path) - 1;

bool IsLoopback(const sockaddr& address) {
  if (address.sa_family == AF_INET6) {
    return IN6_IS_ADDR_LOOPBACK(&reinterpret_cast<const sockaddr_in6&>(address).sin6_addr);
  }
  return ntohl(reinterpret_cast<const sockaddr_in&>(address).sin_addr.s_addr) >> 24 == 127;
}

// Of a name's addresses only one is bound, IPv4 if there is one. gRPC would be content with any that it could get, and
// so let a second server have another.
absl::StatusOr<Address> Resolve(const std::string& host, int port) {
  const std::string name = host.starts_with('[') && host.ends_with(']') ? host.substr(1, host.size() - 2) : host;
  const addrinfo hints{.ai_family = AF_UNSPEC, .ai_socktype = SOCK_STREAM};
  addrinfo* found = nullptr;
  if (const int code = getaddrinfo(name.c_str(), nullptr, &hints, &found); code != 0) {
    return absl::InvalidArgumentError(absl::StrFormat("cannot find the host %s: %s", Quote(host), gai_strerror(code)));
  }
  const absl::Cleanup free_found = [found] { freeaddrinfo(found); };
  const addrinfo* chosen = found;
  while (chosen != nullptr && chosen->ai_family != AF_INET) chosen = chosen->ai_next;
  if (chosen == nullptr) chosen = found;
  char numeric[NI_MAXHOST] = "";
  getnameinfo(chosen->ai_addr, chosen->ai_addrlen, numeric, sizeof numeric, nullptr, 0, NI_NUMERICHOST);
  return Address{.host = host,
                 .numeric_host = chosen->ai_family == AF_INET ? numeric : absl::StrCat("[", numeric, "]"),
                 .port = port,
                 .local = IsLoopback(*chosen->ai_addr)};
}

absl::Status CheckSocketIsFree(const std::string& path) {
  struct stat existing;
  if (lstat(path.c_str(), &existing) != 0) return absl::OkStatus();
  if (!S_ISSOCK(existing.st_mode)) {
    return absl::AlreadyExistsError(absl::StrFormat("%s exists and is not a socket; give another path", path));
  }
  sockaddr_un address{.sun_family = AF_UNIX};
  path.copy(address.sun_path, kMaxSocketPath);
  const int probe = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
  const bool stale =
      connect(probe, reinterpret_cast<sockaddr*>(&address), sizeof address) != 0 && errno == ECONNREFUSED;
  close(probe);
  return stale ? absl::OkStatus() : absl::AlreadyExistsError(absl::StrFormat("%s is in use by another server", path));
}

}  // namespace

std::string Address::ToString() const { return path.empty() ? absl::StrCat(host, ":", port) : "unix:" + path; }

std::string Address::Target() const {
  // gRPC decodes percent signs.
  return absl::StrReplaceAll(path.empty() ? absl::StrCat(numeric_host, ":", port) : ToString(), {{"%", "%25"}});
}

absl::StatusOr<Address> ParseAddress(const std::string& text, int default_port) {
  if (text.starts_with("unix:")) {
    const std::string path = text.substr(text.starts_with("unix:///") ? 7 : 5);
    if (!path.empty() && path.size() <= kMaxSocketPath) return Address{.path = path};
    return absl::InvalidArgumentError(
        absl::StrFormat("a socket's path must have from 1 to %d bytes, not %d", kMaxSocketPath, path.size()));
  }
  const size_t colon = text.ends_with(']') ? text.npos : text.rfind(':');
  const std::string host = text.substr(0, colon);
  int port = default_port;
  const bool has_port = colon == text.npos || absl::SimpleAtoi(text.substr(colon + 1), &port);
  const bool has_host = host.find_first_not_of("0123456789") != host.npos &&
                        (host.starts_with('[') || host.find_first_of(":/") == host.npos);
  if (!has_host || !has_port || port < 0 || port > 65535) {
    return absl::InvalidArgumentError(absl::StrFormat(
        "%s is not an address; give HOST:PORT, such as 127.0.0.1:%d, or unix:PATH", Quote(text), default_port));
  }
  return Resolve(host, port);
}

SocketClaim::SocketClaim(const std::string& path) {
  if (path.empty()) return;
  folder_ = open(("." / std::filesystem::path(path).parent_path()).c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  // Anyone may lock a folder such as /tmp, so the wait is bounded.
  for (int tries = 0; tries < 200 && flock(folder_, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK; ++tries) {
    absl::SleepFor(absl::Milliseconds(10));
  }
  status_ = CheckSocketIsFree(path);
}

SocketClaim::~SocketClaim() {
  if (folder_ >= 0) close(folder_);
}

}  // namespace leeway::server
