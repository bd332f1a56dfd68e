// The commands that need no server.
#include <filesystem>
#include <utility>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"
#include "base/status.h"
#include "client/commands/commands.h"
#include "client/commands/load_problem.h"
#include "client/io/console.h"
#include "client/io/files.h"
#include "client/output/format.h"
#include "client/output/json.h"
#include "client/problem/embedded.h"
#include "client/problem/json_schema.h"
#include "client/problem/schema.h"

namespace leeway::client {
namespace {

constexpr char kSchemaFile[] = "leeway.schema.json";

absl::StatusOr<absl::string_view> FindTemplate(const std::string& name) {
  for (const EmbeddedFile& file : TemplateFiles()) {
    if (file.name == name) return file.content;
  }
  return absl::InvalidArgumentError(absl::StrCat(UnknownName("template", name, TemplateNames()),
                                                 absl::StrContains(name, '.') ? ". --out names the new file" : ""));
}

// One that is there may be the user's own, or serve other files.
absl::Status AddSchemaBeside(const std::filesystem::path& problem) {
  ASSIGN_OR_RETURN(const std::string schema, ProblemSchema());
  const absl::Status status = WriteNewFile(problem.parent_path() / kSchemaFile, schema);
  return absl::IsAlreadyExists(status) ? absl::OkStatus() : status;
}

}  // namespace

std::vector<std::string> TemplateNames() {
  std::vector<std::string> names;
  for (const EmbeddedFile& file : TemplateFiles()) names.emplace_back(file.name);
  return names;
}

std::string TemplateList() {
  TextTable table;
  for (const EmbeddedFile& file : TemplateFiles()) {
    const absl::string_view first_line = file.content.substr(0, file.content.find('\n'));
    table.push_back({absl::StrCat("  ", file.name), std::string(absl::StripPrefix(first_line, "# "))});
  }
  return Aligned(table);
}

absl::Status Init(const Options& options) {
  std::string name = options.template_name;
  std::filesystem::path path = options.out.empty() ? "problem.yaml" : options.out;
  // `leeway init plate.yaml` can only mean that file.
  if (options.out.empty() && (name.ends_with(".yaml") || name.ends_with(".yml"))) {
    path = std::exchange(name, Options().template_name);
  }
  ASSIGN_OR_RETURN(const absl::string_view text, FindTemplate(name));
  std::error_code ignored;
  if (!path.has_filename() || std::filesystem::is_directory(path, ignored)) {
    return KeyError(
        "--out", absl::StrCat(path.string(), " is a folder; name a file, such as ", (path / "problem.yaml").string()));
  }
  if (path.has_parent_path()) RETURN_IF_ERROR(PrepareFolder(path.parent_path()));
  const absl::Status written =
      WriteNewFile(path, absl::StrCat("# yaml-language-server: $schema=", kSchemaFile, "\n", text));
  if (absl::IsAlreadyExists(written)) {
    return absl::AlreadyExistsError(absl::StrCat(written.message(), "; give another name with --out FILE"));
  }
  RETURN_IF_ERROR(written);
  RETURN_IF_ERROR(AddSchemaBeside(path));
  const std::string shown = Printable(path.string());
  Print(options.json ? CreatedFileJson(path)
                     : absl::StrCat("Wrote ", shown, ". With ", kSchemaFile, " beside it, editors complete its keys.\n",
                                    "Edit it, and then run: leeway solve ", ShellWord(shown), " --out results\n"));
  return absl::OkStatus();
}

absl::Status Export(const Options& options) {
  ASSIGN_OR_RETURN(const ProblemFile file, LoadProblem(options));
  ASSIGN_OR_RETURN(const std::string json, ProblemJson(file.problem()));
  Print(json);
  return absl::OkStatus();
}

absl::Status ShowSchema(const Options&) {
  ASSIGN_OR_RETURN(const std::string schema, ProblemSchema());
  Print(schema);
  return absl::OkStatus();
}

}  // namespace leeway::client
