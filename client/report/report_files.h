// A report in the folder of --out.
#pragma once

#include <string>
#include <vector>

#include "absl/status/status.h"
#include "client/report/page.h"

namespace leeway::client {

// Every file that any report may write, relative to the folder.
std::vector<std::string> ReportFiles();

// Whether the folder has one of those that is the user's own.
bool HasForeignReportFile(const std::string& folder);

// Writes report.html and figures/NAME.svg, and removes the figures of an earlier report that this one lacks. The page
// holds the figures too, so a failure with their files is only a warning.
absl::Status SaveReport(const Report& report, const std::string& folder);

}  // namespace leeway::client
