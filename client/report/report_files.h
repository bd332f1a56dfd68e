// A report in the folder of --out.
#pragma once

#include <string>
#include <vector>

#include "absl/status/status.h"
#include "client/report/page.h"

namespace leeway::client {

// Every file that any report may write, relative to the folder.
std::vector<std::string> ReportFiles();

// Writes report.html and figures/NAME.svg, and removes the figures of an earlier report that this one lacks.
absl::Status SaveReport(const Report& report, const std::string& folder);

}  // namespace leeway::client
