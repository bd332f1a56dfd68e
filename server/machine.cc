#include "server/machine.h"

#include <sched.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <fstream>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"

namespace leeway::server {
namespace {

// The positive number at an index of a file. "max" and -1 stand for no limit.
std::optional<double> NumberInFile(const std::string& path, int index = 0) {
  std::ifstream file(path);
  double number = 0;
  for (int i = 0; i <= index; ++i) file >> number;
  return file && number > 0 ? std::optional(number) : std::nullopt;
}

void Tighten(std::optional<double>& limit, std::optional<double> amount, std::optional<double> per = 1) {
  if (amount && per) limit = std::min(limit.value_or(INFINITY), *amount / *per);
}

void ReadGroup(const std::string& controller, const std::string& folder, CgroupLimits& limits) {
  if (controller.empty()) {
    Tighten(limits.memory_bytes, NumberInFile(folder + "/memory.max"));
    Tighten(limits.memory_bytes, NumberInFile(folder + "/memory.high"));
    Tighten(limits.cores, NumberInFile(folder + "/cpu.max"), NumberInFile(folder + "/cpu.max", 1));
  } else if (controller == "memory") {
    Tighten(limits.memory_bytes, NumberInFile(folder + "/memory.limit_in_bytes"));
  } else if (controller == "cpu") {
    Tighten(limits.cores, NumberInFile(folder + "/cpu.cfs_quota_us"), NumberInFile(folder + "/cpu.cfs_period_us"));
  }
}

}  // namespace

CgroupLimits ReadCgroupLimits(const std::string& membership, const std::string& mount) {
  CgroupLimits limits;
  std::ifstream file(membership);
  // A line is "id:controllers:/path", with no controllers in version 2.
  for (std::string line; std::getline(file, line);) {
    const std::vector<std::string> fields = absl::StrSplit(line, absl::MaxSplits(':', 2));
    if (fields.size() != 3 || !fields[2].starts_with('/')) continue;
    for (const std::string& controller : std::vector<std::string>(absl::StrSplit(fields[1], ','))) {
      // In a container only the root may be there, and it is the container's own group.
      for (std::string path = fields[2];; path.resize(path.rfind('/'))) {
        ReadGroup(controller, absl::StrCat(mount, "/", controller, path), limits);
        if (path.empty()) break;
      }
    }
  }
  return limits;
}

Machine InspectMachine() {
  CgroupLimits limits = ReadCgroupLimits();
  cpu_set_t allowed;
  const bool has_affinity = sched_getaffinity(0, sizeof allowed, &allowed) == 0;
  Tighten(limits.cores, has_affinity ? CPU_COUNT(&allowed) : sysconf(_SC_NPROCESSORS_ONLN));
  Tighten(limits.memory_bytes, static_cast<double>(sysconf(_SC_PHYS_PAGES)) * sysconf(_SC_PAGESIZE));
  for (const auto resource : {RLIMIT_AS, RLIMIT_DATA}) {
    if (rlimit limit; getrlimit(resource, &limit) == 0) Tighten(limits.memory_bytes, limit.rlim_cur);
  }
  return {.cores = std::max(1, static_cast<int>(std::ceil(*limits.cores))),
          .memory_bytes = static_cast<int64_t>(*limits.memory_bytes)};
}

}  // namespace leeway::server
