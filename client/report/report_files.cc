#include "client/report/report_files.h"

#include <algorithm>
#include <filesystem>
#include <fstream>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "base/status.h"
#include "client/io/console.h"
#include "client/io/files.h"

namespace leeway::client {
namespace {

constexpr char kPageFile[] = "report.html";
// The page and each figure have this within their first bytes.
constexpr char kOwnMark[] = R"(data-made-by="leeway")";
constexpr int kMarkedBytes = 100;

std::string FigureFile(absl::string_view name) { return absl::StrCat("figures/", name, ".svg"); }

absl::Status SaveFigures(const Report& report, const std::string& folder) {
  std::error_code error;
  std::filesystem::create_directory(folder + "/figures", error);  // If that fails, writing says why.
  for (const char* name : kFigureNames) {
    const std::string path = absl::StrCat(folder, "/", FigureFile(name));
    if (const auto figure = report.figures.find(name); figure != report.figures.end()) {
      RETURN_IF_ERROR(WriteFile(path, figure->second));
    } else if (std::filesystem::remove(path, error); error) {
      return absl::DataLossError(absl::StrCat("cannot remove the earlier ", path, ": ", error.message()));
    }
  }
  return absl::OkStatus();
}

}  // namespace

std::vector<std::string> ReportFiles() {
  std::vector<std::string> files = {kPageFile};
  for (const char* name : kFigureNames) files.push_back(FigureFile(name));
  return files;
}

bool HasForeignReportFile(const std::string& folder) {
  return std::ranges::any_of(ReportFiles(), [&](const std::string& name) {
    const std::string path = absl::StrCat(folder, "/", name);
    std::error_code error;
    if (!std::filesystem::is_regular_file(path, error)) return false;
    std::string start(kMarkedBytes, ' ');
    std::ifstream(path).read(start.data(), kMarkedBytes);
    return !absl::StrContains(start, kOwnMark);
  });
}

absl::Status SaveReport(const Report& report, const std::string& folder) {
  RETURN_IF_ERROR(WriteFile(absl::StrCat(folder, "/", kPageFile), report.html));
  if (const absl::Status saved = SaveFigures(report, folder); !saved.ok()) {
    Warn(absl::StrCat("the figures are in report.html alone: ", saved.message()));
  }
  return absl::OkStatus();
}

}  // namespace leeway::client
