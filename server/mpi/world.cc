#include "server/mpi/world.h"

#include <mpi.h>
#include <sched.h>

#include <algorithm>
#include <array>
#include <cstdio>
#include <cstdlib>
#include <functional>
#include <string>

#include "absl/strings/numbers.h"
#include "absl/strings/str_format.h"
#include "base/version.h"
#include "core/lanes/lanes.h"

namespace leeway::server {
namespace {

int64_t OverRanks(MPI_Op operation, int64_t value) {
  MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_INT64_T, operation, MPI_COMM_WORLD);
  return value;
}

// Ranks on one node split its memory evenly, and each core among those that may run on it.
Machine OwnPartOfNode() {
  MPI_Comm node = MPI_COMM_NULL;
  MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node);
  int neighbours = 1;
  MPI_Comm_size(node, &neighbours);
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof allowed, &allowed) != 0) CPU_ZERO(&allowed);
  std::array<int, CPU_SETSIZE> users{};
  for (int cpu = 0; cpu < CPU_SETSIZE; ++cpu) users[cpu] = CPU_ISSET(cpu, &allowed) ? 1 : 0;
  MPI_Allreduce(MPI_IN_PLACE, users.data(), CPU_SETSIZE, MPI_INT, MPI_SUM, node);
  MPI_Comm_free(&node);

  double cores = 0;
  for (int cpu = 0; cpu < CPU_SETSIZE; ++cpu) cores += CPU_ISSET(cpu, &allowed) ? 1.0 / users[cpu] : 0;
  const Machine machine = InspectMachine();
  // Then a quota is the limit, and it may be one for all of them.
  if (machine.cores != CPU_COUNT(&allowed)) cores = static_cast<double>(machine.cores) / neighbours;
  return {.cores = std::max(1, static_cast<int>(cores + 1e-6)), .memory_bytes = machine.memory_bytes / neighbours};
}

bool HasLauncher() {
  constexpr std::array kSigns = {"PMIX_RANK", "PMI_RANK", "OMPI_COMM_WORLD_RANK", "SLURM_STEP_ID", "ALPS_APP_ID"};
  return std::ranges::any_of(kSigns, [](const char* name) { return std::getenv(name) != nullptr; });
}

// Launchers that this MPI library does not understand start each process as a world of its own.
absl::Status CheckLauncher(int ranks) {
  for (const char* name : {"SLURM_STEP_NUM_TASKS", "PMI_SIZE", "OMPI_COMM_WORLD_SIZE"}) {
    const char* value = std::getenv(name);
    if (int launched = 0; ranks == 1 && value != nullptr && absl::SimpleAtoi(value, &launched) && launched > 1) {
      return absl::FailedPreconditionError(
          absl::StrFormat("%s is %d, but MPI sees this process alone; use `srun --mpi=pmix`, or the mpirun of the MPI "
                          "library that leewayd-mpi was built with",
                          name, launched));
    }
  }
  return absl::OkStatus();
}

absl::Status CheckRanks(int ranks, int threading) {
  if (OverRanks(MPI_MIN, threading) < MPI_THREAD_SERIALIZED) {
    return absl::FailedPreconditionError("this MPI library lacks MPI_THREAD_SERIALIZED; use one built for threads");
  }
  const auto release = static_cast<int64_t>(std::hash<std::string>()(Version()));
  if (const int64_t least = OverRanks(MPI_MIN, release); least != OverRanks(MPI_MAX, release)) {
    return absl::FailedPreconditionError("the ranks run different releases of leeway; install the same on every node");
  }
  return CheckLauncher(ranks);
}

}  // namespace

World JoinWorld() {
  // Without a launcher, Open MPI would start a daemon, and both would listen on every interface.
  setenv("OMPI_MCA_ess_singleton_isolated", "1", /*overwrite=*/0);
  if (!HasLauncher()) setenv("OMPI_MCA_btl", "self", /*overwrite=*/0);
  // Ranks sleep between polls. A poll that also yields waits out the time slice of a thread that is solving.
  setenv("OMPI_MCA_mpi_yield_when_idle", "0", /*overwrite=*/0);
  int threading = MPI_THREAD_SINGLE;
  MPI_Init_thread(nullptr, nullptr, MPI_THREAD_SERIALIZED, &threading);
  World world;
  MPI_Comm_rank(MPI_COMM_WORLD, &world.layout.rank);
  MPI_Comm_size(MPI_COMM_WORLD, &world.layout.ranks);
  world.status = CheckRanks(world.layout.ranks, threading);
  world.layout.stripe = OverRanks(MPI_MAX, LaneCount());
  const Machine own = OwnPartOfNode();
  world.machine.cores = static_cast<int>(OverRanks(MPI_MIN, own.cores));
  world.machine.memory_bytes = OverRanks(MPI_MIN, own.memory_bytes);
  return world;
}

void ShareFromRankZero(std::span<int64_t> values) {
  MPI_Bcast(values.data(), static_cast<int>(values.size()), MPI_INT64_T, 0, MPI_COMM_WORLD);
}

void LeaveWorld(int exit_status) {
  std::fflush(nullptr);
  MPI_Finalize();
  // Threads may still be freeing replicas, so nothing is destroyed under them.
  std::_Exit(exit_status);
}

}  // namespace leeway::server
