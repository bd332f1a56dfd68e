// How much of the machine this process may use.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

namespace leeway::server {

struct CgroupLimits {
  std::optional<double> cores;
  std::optional<double> memory_bytes;
};

// The tightest limits of the process's control groups, of version 1 or 2, and of their ancestors.
CgroupLimits ReadCgroupLimits(const std::string& membership = "/proc/self/cgroup",
                              const std::string& mount = "/sys/fs/cgroup");

struct Machine {
  // Within the CPU affinity and the control group's quota.
  int cores = 1;
  // Within the physical memory, the control group's limit and `ulimit`.
  int64_t memory_bytes = 0;
};

Machine InspectMachine();

}  // namespace leeway::server
