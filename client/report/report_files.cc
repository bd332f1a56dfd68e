#include "client/report/report_files.h"

#include <filesystem>

#include "absl/strings/str_cat.h"
#include "base/status.h"
#include "client/io/files.h"

namespace leeway::client {
namespace {

constexpr char kPageFile[] = "report.html";

std::string FigureFile(absl::string_view name) { return absl::StrCat("figures/", name, ".svg"); }

}  // namespace

std::vector<std::string> ReportFiles() {
  std::vector<std::string> files = {kPageFile};
  for (const char* name : kFigureNames) files.push_back(FigureFile(name));
  return files;
}

absl::Status SaveReport(const Report& report, const std::string& folder) {
  RETURN_IF_ERROR(WriteFile(absl::StrCat(folder, "/", kPageFile), report.html));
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

}  // namespace leeway::client
