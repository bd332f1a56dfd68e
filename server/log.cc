#include "server/log.h"

#include <spdlog/logger.h>
#include <spdlog/sinks/stdout_sinks.h>

#include <algorithm>

#include "absl/strings/ascii.h"

namespace leeway::server {
namespace {

spdlog::level::level_enum SpdlogLevel(LogLevel level) {
  using namespace spdlog::level;
  constexpr level_enum kLevels[] = {debug, info, warn, err, off};
  return kLevels[static_cast<int>(level)];
}

// Never destroyed, since gRPC's threads may log while the process exits.
spdlog::logger& Logger() {
  static spdlog::logger* const logger = [] {
    auto* made = new spdlog::logger("leewayd", std::make_shared<spdlog::sinks::stderr_sink_mt>());
    made->set_pattern("%Y-%m-%dT%H:%M:%S.%eZ %l: %v", spdlog::pattern_time_type::utc);
    made->set_level(spdlog::level::err);
    return made;
  }();
  return *logger;
}

}  // namespace

void SetLogLevel(LogLevel level) { Logger().set_level(SpdlogLevel(level)); }

void WriteLog(LogLevel level, const std::string& line) {
  // Users' text must not be able to pass for a line of its own.
  std::string flat = line;
  std::ranges::replace_if(flat, absl::ascii_iscntrl, ' ');
  Logger().log(SpdlogLevel(level), spdlog::string_view_t(flat));
}

}  // namespace leeway::server
