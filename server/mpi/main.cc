// leewayd-mpi: leewayd on rank 0, with every rank solving samples. Its exit statuses are those of leewayd.
#include <array>
#include <cstdio>
#include <cstdlib>
#include <string>
#include <thread>
#include <vector>

#include "absl/strings/str_format.h"
#include "server/guard.h"
#include "server/mpi/cluster_executor.h"
#include "server/mpi/follower.h"
#include "server/mpi/world.h"
#include "server/options.h"
#include "server/serve.h"

namespace leeway::server {
namespace {

constexpr char kProgram[] = "leewayd-mpi";

absl::StatusOr<Options> ReadOptions(const std::vector<std::string>& arguments, const Machine& machine) {
  return Guarded([&] { return ParseOptions(arguments, machine, std::getenv("LEEWAY_TOKEN")); });
}

int Complain(const absl::Status& status, int exit_status) {
  absl::FPrintF(stderr, "%s: %s\n", kProgram, status.message());
  return exit_status;
}

int Lead(Options options, const Machine& machine, Relay& relay, Executor& local) {
  // The launcher takes an exit without MPI_Finalize for a crash.
  options.exit_at_once = false;
  PrepareProcess(options);
  std::thread listener([&] { relay.Listen([](const wire::Order&, const std::shared_ptr<Round>&) {}); });
  Log(LogLevel::kInfo, "ranks: %d, which share the samples %d at a time", relay.layout().ranks, relay.layout().stripe);
  if (options.threads > machine.cores) {
    Log(LogLevel::kWarning,
        "--threads is %d, but a rank has %d cores to itself; if mpirun binds ranks to cores, give it --bind-to none",
        options.threads, machine.cores);
  }
  const absl::Status status = Guarded([&] { return Serve(options, *MakeClusterExecutor(relay, local)); });
  relay.Close();
  listener.join();
  return status.ok() ? 0 : Complain(status, 1);
}

// Rank 0 alone reads the flags, since the files that they name need only be on its node.
[[noreturn]] void RunRank(const std::vector<std::string>& arguments, const World& world) {
  const bool leads = world.layout.rank == 0;
  if (!world.status.ok()) LeaveWorld(leads ? Complain(world.status, 1) : 0);
  const absl::StatusOr<Options> options = leads ? ReadOptions(arguments, world.machine) : Options{};
  std::array<int64_t, 3> settings{};
  if (options.ok()) settings = {options->threads, static_cast<int>(options->log_level), options->limits.memory_bytes};
  ShareFromRankZero(settings);
  const auto [threads, log_level, memory_bytes] = settings;
  if (threads == 0) LeaveWorld(leads ? Complain(options.status(), 2) : 0);

  SetLogLevel(static_cast<LogLevel>(log_level));
  const std::unique_ptr<Executor> local = MakeThreadExecutor(static_cast<int>(threads));
  Relay relay(world.layout);
  if (leads) LeaveWorld(Lead(*options, world.machine, relay, *local));
  LimitFallbackMemory(memory_bytes);
  // A rank that stopped by itself would take the others down before the jobs are saved.
  std::thread([&relay] {
    AwaitStop(Options{});
    relay.AskToStop();
  }).detach();
  Follow(relay, *local);
  LeaveWorld(0);
}

}  // namespace
}  // namespace leeway::server

int main(int argc, char** argv) {
  using namespace leeway::server;
  const std::vector<std::string> arguments(argv + 1, argv + argc);
  if (const std::string text = HelpOrVersion(arguments, kProgram); !text.empty()) {
    std::fputs(text.c_str(), stdout);
    return 0;
  }
  // MPI starts threads, which must have the signals blocked.
  PrepareProcess(Options{});
  // It returns only with an exception. The launcher then ends the other ranks.
  return Complain(Guarded([&]() -> absl::Status { RunRank(arguments, JoinWorld()); }), 1);
}
