#include "server/serve.h"

#include <grpc/grpc.h>
#include <grpc/support/log.h>
#include <grpcpp/ext/proto_server_reflection_plugin.h>
#include <grpcpp/grpcpp.h>
#include <poll.h>
#include <sys/resource.h>
#include <sys/signalfd.h>
#include <sys/stat.h>
#include <unistd.h>

#include <csignal>
#include <cstdio>
#include <filesystem>

#include "base/bytes.h"
#include "base/status.h"
#include "core/multigrid/fallback.h"
#include "core/run/memory.h"
#include "leeway/v1/service.grpc.pb.h"
#include "server/jobs.h"
#include "server/prometheus.h"
#include "server/service.h"

namespace leeway::server {
namespace {

// After this the process ends whatever it is doing. The store survives that as it does a crash.
constexpr int kShutdownSeconds = 4;
// For calls to tell their clients that the server is going. Those that are stuck on a slow reader are then cut off.
constexpr auto kCallsGrace = std::chrono::milliseconds(200);
// Threads for the quick calls, beside those that the limit on streams bounds.
constexpr int kSpareThreads = 256;

sigset_t StopSignals(const Options& options) {
  sigset_t signals;
  sigemptyset(&signals);
  sigaddset(&signals, SIGTERM);
  if (!options.exit_with_stdin) sigaddset(&signals, SIGINT);
  return signals;
}

void LogFromGrpc(gpr_log_func_args* entry) {
  Log(entry->severity == GPR_LOG_SEVERITY_ERROR ? LogLevel::kWarning : LogLevel::kDebug, "gRPC: %s", entry->message);
}

// Puts the port into `address`.
absl::StatusOr<std::unique_ptr<grpc::Server>> Listen(const Options& options, grpc::Service& service, Address& address) {
  const SocketClaim claim(address.path);
  RETURN_IF_ERROR(claim.status());
  gpr_set_log_function(LogFromGrpc);
  // So that gRPC is never shut down, which waits up to 10 seconds for a thread that a large response has left polling.
  grpc_init();
  grpc::EnableDefaultHealthCheckService(true);
  grpc::reflection::InitProtoReflectionServerBuilderPlugin();
  grpc::ServerBuilder builder;
  builder.AddListeningPort(address.Target(), MakeCredentials(options.access), &address.port);
  builder.RegisterService(&service);
  builder.SetMaxReceiveMessageSize(kMaxMessageBytes);
  builder.SetResourceQuota(grpc::ResourceQuota().SetMaxThreads(2 * options.limits.streams + kSpareThreads));
  // By default a second server would share the port.
  builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);
  // Pings find the watchers that have vanished from a network, and let clients find out that the server has. On a Unix
  // socket they would only cut off a client that is suspended.
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIME_MS, address.path.empty() ? 120'000 : INT32_MAX);
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, 60'000);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MIN_RECV_PING_INTERVAL_WITHOUT_DATA_MS, 5'000);
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_PERMIT_WITHOUT_CALLS, 1);
  std::unique_ptr<grpc::Server> server = builder.BuildAndStart();
  if (server == nullptr) {
    return absl::UnavailableError(absl::StrFormat(
        "cannot listen on %s: it is in use by another server, or is not one that this user can listen on here",
        options.listen.ToString()));
  }
  server->GetHealthCheckService()->SetServingStatus(v1::LeewayService::service_full_name(), true);
  return server;
}

void RemovePrivateSocket(const std::filesystem::path& path) {
  unlink(path.c_str());
  rmdir(path.parent_path().c_str());
}

void ExitAfterShutdownTime() {
  std::signal(SIGALRM, [](int) { _exit(0); });
  alarm(kShutdownSeconds);
}

absl::Status ServeUntilStopped(const Options& options, Executor& executor) {
  const Limits& limits = options.limits;
  LimitFallbackMemory(limits.memory_bytes);
  ASSIGN_OR_RETURN(const std::unique_ptr<Store> store,
                   options.data.empty() ? Store::InMemory(limits.memory_bytes / 4) : Store::Open(options.data));
  const std::chrono::duration<double> checkpoint_interval(options.checkpoint_seconds);
  Jobs jobs({.store = store.get(),
             .executor = &executor,
             .checkpoint_interval = std::chrono::duration_cast<Clock::duration>(checkpoint_interval),
             .create_run = Run::Create,
             .estimate_memory = EstimateMemory},
            limits);
  RETURN_IF_ERROR(jobs.Recover());

  std::shared_ptr<void> metrics;
  if (std::optional<Address> address = options.metrics) {
    ASSIGN_OR_RETURN(metrics, ServeMetrics(*address, &jobs, limits));
    Log(LogLevel::kInfo, "metrics are at http://%s/metrics", address->ToString());
  }
  const std::shared_ptr<grpc::Service> service = MakeService(&jobs, limits);
  Address address = options.listen;
  ASSIGN_OR_RETURN(const std::unique_ptr<grpc::Server> server, Listen(options, *service, address));
  Log(LogLevel::kInfo, "serving at %s with %d threads and up to %s of memory; jobs are kept in %s", address.ToString(),
      executor.threads(), FormatBytes(limits.memory_bytes), options.data.empty() ? "memory" : options.data);
  absl::PrintF("listening on %s\n", address.ToString());
  std::fflush(stdout);

  AwaitStop(options);
  Log(LogLevel::kInfo, "shutting down");
  if (options.exit_with_stdin) RemovePrivateSocket(address.path);
  if (options.exit_at_once) _exit(0);
  ExitAfterShutdownTime();
  server->GetHealthCheckService()->Shutdown();
  jobs.Close();
  server->Shutdown(std::chrono::system_clock::now() + kCallsGrace);
  return absl::OkStatus();
}

}  // namespace

void PrepareProcess(const Options& options) {
  // The store and the socket are their owner's alone.
  umask(S_IRWXG | S_IRWXO);
  const sigset_t signals = StopSignals(options);
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  // Writes then fail with an error.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  // Ctrl-C is for the parent, which may still want the latest control.
  if (options.exit_with_stdin) std::signal(SIGINT, SIG_IGN);
  // The usual 1024 descriptors would run out before the streams do.
  if (rlimit files; getrlimit(RLIMIT_NOFILE, &files) == 0) {
    files.rlim_cur = files.rlim_max;
    setrlimit(RLIMIT_NOFILE, &files);
  }
}

void LimitFallbackMemory(int64_t memory_bytes) { multigrid::SetFallbackMemory(memory_bytes / 4); }

void AwaitStop(const Options& options) {
  const sigset_t signals = StopSignals(options);
  pollfd sources[] = {{.fd = signalfd(-1, &signals, SFD_CLOEXEC), .events = POLLIN},
                      {.fd = options.exit_with_stdin ? STDIN_FILENO : -1, .events = POLLIN}};
  for (char ignored[256];;) {
    if (poll(sources, 2, -1) <= 0) continue;
    if (sources[0].revents != 0 || read(STDIN_FILENO, ignored, sizeof ignored) <= 0) break;
  }
  close(sources[0].fd);
}

absl::Status Serve(const Options& options, Executor& executor) {
  RETURN_IF_ERROR(ServeUntilStopped(options, executor));
  Log(LogLevel::kInfo, "stopped");
  return absl::OkStatus();
}

}  // namespace leeway::server
