// The log, on standard error.
#pragma once

#include <string>

#include "absl/strings/str_format.h"

namespace leeway::server {

enum class LogLevel { kDebug, kInfo, kWarning, kError, kOff };

// Until it is called, only errors are logged.
void SetLogLevel(LogLevel level);

void WriteLog(LogLevel level, const std::string& line);

template <class... Args>
void Log(LogLevel level, const absl::FormatSpec<Args...>& format, const Args&... args) {
  WriteLog(level, absl::StrFormat(format, args...));
}

}  // namespace leeway::server
