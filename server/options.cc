#include "server/options.h"

#include <algorithm>
#include <cstring>
#include <fstream>
#include <map>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_format.h"
#include "base/bytes.h"
#include "base/names.h"
#include "base/status.h"
#include "base/version.h"

namespace leeway::server {
namespace {

constexpr int kDefaultMetricsPort = 9551;
constexpr int64_t kMaxThreads = 4096;
constexpr size_t kMaxSecretFileBytes = 1 << 20;
// gRPC accepts 8 KiB of headers.
constexpr size_t kMaxTokenBytes = 4096;

struct Flag {
  const char* name;
  // Empty for a switch.
  absl::string_view value;
  const char* help;
};

constexpr Flag kFlags[] = {
    {"--listen", "ADDR", "HOST:PORT or unix:PATH (default 127.0.0.1:50551)"},
    {"--data", "DIR", "keep jobs there, across restarts (default: in memory)"},
    {"--threads", "N", "threads that a job solves with (default: the cores)"},
    {"--checkpoint-seconds", "S", "the least time between a job's checkpoints (default 2; without --data, 60)"},
    {"--tls-cert", "FILE", "serve TLS with this PEM certificate chain"},
    {"--tls-key", "FILE", "its private key"},
    {"--tls-client-ca", "FILE", "require client certificates signed by this authority"},
    {"--token-file", "FILE", "require this bearer token (default: $LEEWAY_TOKEN)"},
    {"--insecure", "", "allow listening beyond loopback without TLS and a credential"},
    {"--max-memory", "BYTES", "for all jobs, such as 8G (default: 80% of what there is)"},
    {"--max-upload", "BYTES", "in one request (default and most 1G)"},
    {"--max-running", "N", "long jobs that run at once (default: the threads, at least 4)"},
    {"--max-queued", "N", "jobs that wait to run (default 10000)"},
    {"--max-jobs", "N", "jobs kept, in any state (default 100000)"},
    {"--max-streams", "N", "open watches and fetches (default 1000)"},
    {"--metrics-listen", "ADDR", "serve Prometheus metrics at http://ADDR/metrics"},
    {"--log-level", "LEVEL", "debug, info (the default), warning, error or off"},
    {"--exit-with-stdin", "", "exit when standard input closes, and remove the socket's folder"},
    {"--version", "", "print the version"},
    {"--help", "", "print this"},
};

constexpr char kExamples[] = R"(
examples:
  leewayd --data ~/leeway-jobs
      keeps jobs across restarts, for `leeway submit FILE --server 127.0.0.1:50551`
  leewayd --listen 0.0.0.0:50551 --data jobs --tls-cert server.crt --tls-key server.key --token-file token
      serves other machines
)";

constexpr char kMpiExamples[] = R"(
Rank 0 serves, and every rank solves samples. --threads and --max-memory are for each rank, and by default
the ranks on a node divide it among them.

examples:
  mpirun --map-by ppr:1:node --bind-to none leewayd-mpi --data jobs
  srun --mpi=pmix --kill-on-bad-exit=1 leewayd-mpi --data jobs
)";

std::string Usage(const std::string& program) {
  std::string text = program + " solves optimal control problems for the leeway CLI and other gRPC clients.\n\n";
  absl::StrAppendFormat(&text, "usage: %s [FLAG...]\n", program);
  for (const Flag& flag : kFlags) {
    absl::StrAppendFormat(&text, "  %-24s %s\n", absl::StrFormat("%s %s", flag.name, flag.value), flag.help);
  }
  return text + (program == "leewayd" ? kExamples : kMpiExamples);
}

// The flags that were given. Each reader leaves its target alone if its flag was not.
class GivenFlags {
 public:
  static absl::StatusOr<GivenFlags> Parse(const std::vector<std::string>& arguments) {
    GivenFlags given;
    for (size_t i = 0; i < arguments.size(); ++i) {
      const size_t equals = arguments[i].find('=');
      const std::string name = arguments[i] == "-h" ? "--help" : arguments[i].substr(0, equals);
      const Flag* flag = std::ranges::find(kFlags, name, &Flag::name);
      if (flag == std::end(kFlags)) return Unknown(name);
      std::string& value = given.values_[name] = equals == name.npos ? "" : arguments[i].substr(equals + 1);
      if (flag->value.empty()) {
        if (equals != name.npos) return absl::InvalidArgumentError(name + " takes no value");
        continue;
      }
      if (equals == name.npos && i + 1 < arguments.size() && !arguments[i + 1].starts_with("--"))
        value = arguments[++i];
      if (value.empty()) return absl::InvalidArgumentError(absl::StrFormat("%s needs a value, %s", name, flag->value));
    }
    return given;
  }

  bool Has(const std::string& name) const { return values_.contains(name); }

  std::string Text(const std::string& name, const std::string& fallback = "") const {
    return Has(name) ? values_.at(name) : fallback;
  }

  absl::Status Bad(const std::string& name, absl::string_view wanted) const {
    return KeyError(name, absl::StrFormat("%s is not %s", Quote(Text(name)), wanted));
  }

  absl::Status ReadCount(const std::string& name, int64_t most, int64_t& count) const {
    if (!Has(name) || (absl::SimpleAtoi(Text(name), &count) && count >= 1 && count <= most)) return absl::OkStatus();
    return Bad(name, absl::StrFormat("a whole number from 1 to %d", most));
  }

  absl::Status ReadBytes(const std::string& name, int64_t least, int64_t most, int64_t& bytes) const {
    if (!Has(name)) return absl::OkStatus();
    bytes = ParseBytes(Text(name)).value_or(0);
    if (bytes >= least && bytes <= most) return absl::OkStatus();
    return Bad(name, absl::StrFormat("an amount from %s to %s, such as 512M", FormatBytes(least), FormatBytes(most)));
  }

  absl::Status ReadFile(const std::string& name, std::string& content) const {
    if (!Has(name)) return absl::OkStatus();
    std::ifstream file(Text(name), std::ios::binary);
    content.resize(kMaxSecretFileBytes);
    file.read(content.data(), content.size());
    if (!file.eof()) {
      return KeyError(name, absl::StrFormat("cannot read %s: %s", Quote(Text(name)),
                                            file.good() ? "it is too large" : std::strerror(errno)));
    }
    content.resize(file.gcount());
    content.shrink_to_fit();
    return content.empty() ? KeyError(name, Quote(Text(name)) + " is empty") : absl::OkStatus();
  }

 private:
  static absl::Status Unknown(const std::string& name) {
    std::vector<std::string> names;
    for (const Flag& flag : kFlags) names.emplace_back(flag.name);
    return absl::InvalidArgumentError(absl::StrFormat("unknown flag %s; did you mean %s? --help lists them all",
                                                      Quote(name), NearestName(name, names)));
  }

  std::map<std::string, std::string> values_;
};

absl::StatusOr<Limits> ReadLimits(const GivenFlags& given, const Machine& machine, int64_t threads) {
  Limits limits{.memory_bytes = machine.memory_bytes / 5 * 4};
  limits.running_jobs = std::max(limits.running_jobs, threads);
  RETURN_IF_ERROR(given.ReadBytes("--max-memory", 1 << 20, int64_t{1} << 50, limits.memory_bytes));
  // An upload is held several times over while it is parsed, checked and saved.
  limits.upload_bytes = std::min(limits.upload_bytes, machine.memory_bytes / 8);
  RETURN_IF_ERROR(given.ReadBytes("--max-upload", 1 << 10, Limits().upload_bytes, limits.upload_bytes));
  RETURN_IF_ERROR(given.ReadCount("--max-running", kMaxThreads, limits.running_jobs));
  RETURN_IF_ERROR(given.ReadCount("--max-queued", INT32_MAX, limits.queued_jobs));
  RETURN_IF_ERROR(given.ReadCount("--max-jobs", INT32_MAX, limits.kept_jobs));
  RETURN_IF_ERROR(given.ReadCount("--max-streams", 100'000, limits.streams));
  return limits;
}

absl::StatusOr<Access> ReadAccess(const GivenFlags& given, const char* environment_token) {
  if (given.Has("--tls-cert") != given.Has("--tls-key")) {
    return absl::InvalidArgumentError("give both --tls-cert and --tls-key, or neither");
  }
  if (given.Has("--tls-client-ca") && !given.Has("--tls-cert")) {
    return absl::InvalidArgumentError("--tls-client-ca needs --tls-cert and --tls-key");
  }
  Access access{.token = environment_token == nullptr ? "" : environment_token};
  RETURN_IF_ERROR(given.ReadFile("--tls-cert", access.certificate));
  RETURN_IF_ERROR(given.ReadFile("--tls-key", access.key));
  RETURN_IF_ERROR(given.ReadFile("--tls-client-ca", access.client_ca));
  RETURN_IF_ERROR(given.ReadFile("--token-file", access.token));
  RETURN_IF_ERROR(CheckTls(access));
  if (access.token.empty()) return access;
  absl::StripAsciiWhitespace(&access.token);
  if (access.token.empty() || access.token.size() > kMaxTokenBytes ||
      !std::ranges::all_of(access.token, absl::ascii_isprint)) {
    return KeyError(given.Has("--token-file") ? "--token-file" : "LEEWAY_TOKEN",
                    absl::StrFormat("a token is one line of up to %d printable ASCII characters; "
                                    "`openssl rand -hex 32` makes one",
                                    kMaxTokenBytes));
  }
  return access;
}

absl::Status ReadAddresses(const GivenFlags& given, Options& options) {
  const bool insecure = given.Has("--insecure");
  ASSIGN_OR_RETURN(options.listen, AtKey("--listen", ParseAddress(given.Text("--listen", "127.0.0.1"))));
  if (!options.listen.local && !insecure && !(options.access.has_tls() && options.access.has_credential())) {
    return KeyError("--listen",
                    "listening beyond loopback needs TLS (--tls-cert and --tls-key) and a credential "
                    "(--token-file, LEEWAY_TOKEN or --tls-client-ca), or else --insecure");
  }
  if (!given.Has("--metrics-listen")) return absl::OkStatus();
  ASSIGN_OR_RETURN(options.metrics,
                   AtKey("--metrics-listen", ParseAddress(given.Text("--metrics-listen"), kDefaultMetricsPort)));
  if (!options.metrics->path.empty()) return given.Bad("--metrics-listen", "of the form HOST:PORT");
  if (options.metrics->local || insecure) return absl::OkStatus();
  return KeyError("--metrics-listen", "metrics have no TLS or credential, so going beyond loopback needs --insecure");
}

absl::StatusOr<LogLevel> ReadLogLevel(const GivenFlags& given) {
  const std::map<std::string, LogLevel> levels = {{"debug", LogLevel::kDebug},     {"info", LogLevel::kInfo},
                                                  {"warning", LogLevel::kWarning}, {"warn", LogLevel::kWarning},
                                                  {"error", LogLevel::kError},     {"off", LogLevel::kOff}};
  const auto found = levels.find(given.Text("--log-level", "info"));
  if (found == levels.end()) return given.Bad("--log-level", "one of debug, info, warning, error and off");
  return found->second;
}

}  // namespace

std::string HelpOrVersion(const std::vector<std::string>& arguments, const std::string& program) {
  const absl::StatusOr<GivenFlags> given = GivenFlags::Parse(arguments);
  if (!given.ok()) return "";
  if (given->Has("--help")) return Usage(program);
  return given->Has("--version") ? absl::StrCat(program, " ", Version(), "\n") : "";
}

absl::StatusOr<Options> ParseOptions(const std::vector<std::string>& arguments, const Machine& machine,
                                     const char* environment_token) {
  ASSIGN_OR_RETURN(const GivenFlags given, GivenFlags::Parse(arguments));
  Options options{
      .data = given.Text("--data"), .threads = machine.cores, .exit_with_stdin = given.Has("--exit-with-stdin")};
  options.exit_at_once = options.exit_with_stdin && options.data.empty();
  RETURN_IF_ERROR(given.ReadCount("--threads", kMaxThreads, options.threads));
  // Without a disk, checkpoints only move the history to where its size is bounded.
  if (!absl::SimpleAtod(given.Text("--checkpoint-seconds", options.data.empty() ? "60" : "2"),
                        &options.checkpoint_seconds) ||
      !(options.checkpoint_seconds >= 0 && options.checkpoint_seconds <= 86400)) {
    return given.Bad("--checkpoint-seconds", "a number from 0 to 86400");
  }
  ASSIGN_OR_RETURN(options.limits, ReadLimits(given, machine, options.threads));
  ASSIGN_OR_RETURN(options.log_level, ReadLogLevel(given));
  // A private server inherits its client's environment, where the token is meant for some other server.
  const bool is_private = options.exit_with_stdin && given.Text("--listen").starts_with("unix:");
  ASSIGN_OR_RETURN(options.access, ReadAccess(given, is_private ? nullptr : environment_token));
  RETURN_IF_ERROR(ReadAddresses(given, options));
  return options;
}

}  // namespace leeway::server
