#include "client/rpc/private_server.h"

#include <fcntl.h>
#include <spawn.h>
#include <sys/un.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <cstdlib>
#include <cstring>
#include <filesystem>
#include <vector>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "base/status.h"

namespace leeway::client {
namespace {

constexpr char kSocketName[] = "/socket";

absl::Status CannotStart(absl::string_view why) {
  return absl::UnavailableError(absl::StrCat("cannot start a private leewayd: ", why));
}

// The one beside this program, or else the one on PATH.
std::string ServerProgram() {
  std::error_code error;
  const std::string beside = std::filesystem::read_symlink("/proc/self/exe", error).replace_filename("leewayd");
  return !error && access(beside.c_str(), X_OK) == 0 ? beside : "leewayd";
}

// A token that is meant for another server would make this one ask for it.
std::vector<char*> ServerEnvironment() {
  std::vector<char*> variables;
  for (char** variable = environ; *variable != nullptr; ++variable) {
    if (!absl::StartsWith(*variable, "LEEWAY_TOKEN=")) variables.push_back(*variable);
  }
  variables.push_back(nullptr);
  return variables;
}

// Returns an errno.
int SpawnInOwnSession(std::vector<std::string> words, int input, int output, pid_t& process) {
  std::vector<char*> arguments(words.size() + 1, nullptr);
  for (size_t i = 0; i < words.size(); ++i) arguments[i] = words[i].data();
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, input, STDIN_FILENO);
  posix_spawn_file_actions_adddup2(&actions, output, STDOUT_FILENO);
#if __GLIBC_PREREQ(2, 34)
  // It would otherwise keep open the pipes and sockets that the program closes.
  posix_spawn_file_actions_addclosefrom_np(&actions, STDERR_FILENO + 1);
#endif
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSID);
  const int error =
      posix_spawnp(&process, words[0].c_str(), &actions, &attributes, arguments.data(), ServerEnvironment().data());
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&actions);
  return error;
}

}  // namespace

absl::StatusOr<std::unique_ptr<PrivateServer>> PrivateServer::Start(std::optional<int> threads) {
  std::unique_ptr<PrivateServer> server(new PrivateServer);
  RETURN_IF_ERROR(server->MakeFolder());
  RETURN_IF_ERROR(server->Spawn(threads));
  return server;
}

PrivateServer::~PrivateServer() {
  // It keeps nothing, so there is no reason to wait for an orderly exit.
  if (process_ > 0) kill(process_, SIGKILL);
  std::error_code ignored;
  if (process_ > 0) waitpid(process_, nullptr, 0);
  if (!folder_.empty()) std::filesystem::remove_all(folder_, ignored);
  if (input_ >= 0) close(input_);
  if (output_ >= 0) close(output_);
}

Endpoint PrivateServer::endpoint() const {
  return {.name = "the private leewayd", .target = SocketTarget(folder_ + kSocketName)};
}

absl::Status PrivateServer::AwaitReady() {
  std::string said;
  while (!ready_) {
    char block[256];
    const ssize_t count = read(output_, block, sizeof(block));
    if (count < 0 && errno == EINTR) continue;
    if (count <= 0) return CannotStart("it exited before it was ready");
    said.append(block, count);
    ready_ = absl::StrContains(said, "listening on ") && said.ends_with('\n');
  }
  return absl::OkStatus();
}

// mkdtemp's folder is its owner's alone. One whose path is too long for a socket, or not plain, is passed over.
absl::Status PrivateServer::MakeFolder() {
  const char* const parents[] = {std::getenv("TMPDIR"), "/tmp", std::getenv("XDG_RUNTIME_DIR"), "/dev/shm", "."};
  for (const char* parent : parents) {
    if (parent == nullptr || *parent == '\0') continue;
    std::string folder = std::filesystem::path(parent) / "leeway-XXXXXX";
    if (folder.size() + sizeof(kSocketName) > sizeof(sockaddr_un::sun_path)) continue;
    if (SocketTarget(folder) != "unix:" + folder || mkdtemp(folder.data()) == nullptr) continue;
    folder_ = folder;
    return absl::OkStatus();
  }
  return CannotStart("there is no folder for its socket; set TMPDIR to a short path that can be written");
}

absl::Status PrivateServer::Spawn(std::optional<int> threads) {
  int input[2];
  int output[2];
  if (pipe2(input, O_CLOEXEC) != 0) return CannotStart(std::strerror(errno));
  input_ = input[1];
  const absl::Cleanup close_its_input = [&] { close(input[0]); };
  if (pipe2(output, O_CLOEXEC) != 0) return CannotStart(std::strerror(errno));
  output_ = output[0];
  const absl::Cleanup close_its_output = [&] { close(output[1]); };

  std::vector<std::string> words = {ServerProgram(), "--listen", "unix:" + folder_ + kSocketName};
  if (threads) words.insert(words.end(), {"--threads", absl::StrCat(*threads)});
  words.insert(words.end(), {"--log-level", "error", "--exit-with-stdin"});
  const int error = SpawnInOwnSession(std::move(words), input[0], output[1], process_);
  if (error == ENOENT) return CannotStart("it is neither beside leeway nor on PATH; install it, or give --server");
  return error == 0 ? absl::OkStatus() : CannotStart(std::strerror(error));
}

}  // namespace leeway::client
