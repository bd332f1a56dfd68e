#include "client/commands/out_folder.h"

#include <algorithm>
#include <filesystem>
#include <vector>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "base/status.h"
#include "client/io/console.h"
#include "client/io/files.h"
#include "client/output/json.h"
#include "client/report/report_files.h"

namespace leeway::client {
namespace {

namespace fs = std::filesystem;

constexpr size_t kLargestSummaryBytes = size_t{16} << 20;

absl::Status CannotClear(const fs::path& path, const std::error_code& error) {
  return absl::DataLossError(
      absl::StrCat("cannot put an earlier run's files aside: ", path.string(), ": ", error.message()));
}

// Numbered one past the highest that is there, so that the numbers keep the order of the runs.
absl::StatusOr<fs::path> NewEarlierFolder(const fs::path& out) {
  const fs::path parent = out / "earlier";
  std::error_code error;
  fs::create_directory(parent, error);
  int64_t highest = 0;
  for (fs::directory_iterator entry(parent, error), end; !error && entry != end; entry.increment(error)) {
    if (int number = 0; absl::SimpleAtoi(entry->path().filename().string(), &number)) {
      highest = std::max<int64_t>(highest, number);
    }
  }
  while (!error) {
    const fs::path folder = parent / absl::StrCat(++highest);
    if (fs::create_directory(folder, error)) return folder;
  }
  return CannotClear(parent, error);
}

// Clears the folder of `names` and of the report.
absl::Status ClearOut(std::vector<std::string> names, const Options& options) {
  const fs::path out = options.out;
  std::ranges::copy(ReportFiles(), std::back_inserter(names));
  std::error_code error;
  std::erase_if(names, [&](const std::string& name) { return !fs::is_regular_file(out / name, error); });
  if (names.empty()) return absl::OkStatus();
  if (options.overwrite) {
    for (const std::string& name : names) {
      if (fs::remove(out / name, error); error) return CannotClear(out / name, error);
    }
    return absl::OkStatus();
  }
  ASSIGN_OR_RETURN(const fs::path earlier, NewEarlierFolder(out));
  for (const std::string& name : names) {
    fs::create_directories((earlier / name).parent_path(), error);
    if (!error) fs::rename(out / name, earlier / name, error);
    // Another run into the same folder may have been quicker.
    if (error && error != std::errc::no_such_file_or_directory) return CannotClear(out / name, error);
  }
  Tell(absl::StrCat("An earlier run's files were moved to ", earlier.string(), "; --overwrite replaces them instead."));
  return absl::OkStatus();
}

}  // namespace

absl::Status MakeRoomForJob(const std::string& id, const Options& options) {
  const fs::path out = options.out;
  const absl::StatusOr<std::string> summary = ReadFile(out / "summary.json", kLargestSummaryBytes);
  if (!summary.ok() || IdInJobJson(*summary) != id) {
    return ClearOut({"summary.json", "control.csv", "history.csv", "solution.vtu"}, options);
  }
  // The report is that of whichever command wrote here last. A missing file has the earliest time.
  std::error_code ignored;
  const bool compared_since =
      fs::last_write_time(out / "compare.json", ignored) > fs::last_write_time(out / "summary.json", ignored);
  return compared_since || HasForeignReportFile(out) ? ClearOut({}, options) : absl::OkStatus();
}

absl::Status MakeRoomForComparison(const std::string& reference, const Options& options) {
  std::vector<std::string> names = {"compare.json", "compare.csv"};
  const absl::StatusOr<std::string> saved = ReadFile(options.out + "/reference.csv", reference.size());
  if (!saved.ok() || *saved != reference) names.emplace_back("reference.csv");
  return ClearOut(std::move(names), options);
}

}  // namespace leeway::client
