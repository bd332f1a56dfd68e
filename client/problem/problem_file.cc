#include "client/problem/problem_file.h"

#include <algorithm>
#include <filesystem>
#include <memory>
#include <ranges>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/strip.h"
#include "base/encoding.h"
#include "base/names.h"
#include "base/status.h"
#include "client/io/files.h"
#include "client/problem/override.h"
#include "client/problem/scalars.h"
#include "client/problem/spelling.h"
#include "client/problem/unused_names.h"
#include "client/problem/yaml.h"

namespace leeway::client {
namespace {

// Nothing in a file says which legacy code page it has. Any other text that comes out wrong matches nothing, and is an
// error. UTF-16 and UTF-32 have zero bytes.
bool MayBeGarbled(const std::string& name, absl::string_view file) {
  return !std::ranges::all_of(name, absl::ascii_isascii) && !absl::StrContains(file, '\0') && ToUtf8(file) != file;
}

}  // namespace

absl::StatusOr<ProblemFile> ProblemFile::Load(const std::string& path, const std::vector<std::string>& overrides) {
  ASSIGN_OR_RETURN(const std::string text, ReadFile(path, kMaxYamlBytes));
  return Parse(text, path, overrides);
}

absl::StatusOr<ProblemFile> ProblemFile::Parse(absl::string_view text, const std::string& path,
                                               const std::vector<std::string>& overrides) {
  ASSIGN_OR_RETURN(YamlNode root, ParseYaml(text, {std::make_shared<const std::string>(path), 1}));
  if (root.absent() && overrides.empty()) return root.origin.Error("", "the file is empty");
  if (!root.absent() && root.kind != YamlNode::Kind::kMap) {
    return root.origin.Error("", Mismatch("a problem, with keys such as mesh, pde and objective", root));
  }
  root.kind = YamlNode::Kind::kMap;
  const Descriptor& type = *v1::Problem::descriptor();
  RETURN_IF_ERROR(Respell(root, type));

  ProblemFile file;
  for (const std::string& assignment : overrides) {
    ASSIGN_OR_RETURN(const Override applied, ApplyOverride(assignment, type, root));
    RETURN_IF_ERROR(Respell(root, type));
    file.index_.origins[applied.key] = applied.origin;  // A removed key may be missed later.
    if (applied.emptied) {
      file.index_.Warn(
          applied.origin, applied.key,
          "the value is empty, so all that was under this key is dropped; if that is meant, write {} or null");
    }
  }
  if (!overrides.empty()) WarnOfUnusedNames(root, file.index_);
  RETURN_IF_ERROR(ReadMessage(root, std::filesystem::path(path).parent_path(), file.problem_, file.index_));
  if (MayBeGarbled(file.problem_.name(), text) && !file.index_.origins["name"].on_command_line()) {
    file.index_.Warn(file.index_.origins["name"], "name",
                     absl::StrCat("the file is not UTF-8, so this was read as Latin-1: ", Quote(file.problem_.name()),
                                  "; save the file as UTF-8"));
  }
  return file;
}

absl::Status ProblemFile::Locate(const absl::Status& status) const {
  std::string key = KeyOf(status);
  if (key.empty() || key.starts_with("--")) return status;
  absl::string_view what = status.message();
  absl::ConsumePrefix(&what, key + ": ");
  // Backwards, so that an outer key is renamed before the keys within it.
  for (const auto& [name, typed] : std::views::reverse(index_.typed_as)) {
    if (key.starts_with(name)) key.replace(0, name.size(), typed);
  }
  std::string enclosing = key;
  while (!index_.origins.contains(enclosing)) {
    const size_t last = enclosing.find_last_of(".[");
    enclosing.resize(last == std::string::npos ? 0 : last);
  }
  const auto hint = index_.hints.find(key);
  return index_.origins.at(enclosing).Error(
      key, hint == index_.hints.end() ? std::string(what) : absl::StrCat(what, "; ", hint->second));
}

absl::StatusOr<v1::ControlValues> LoadControl(const std::string& path) {
  v1::ControlValues control;
  control.set_file(ToUtf8(path));
  ASSIGN_OR_RETURN(*control.mutable_content(), ReadFile(path, kMaxAttachmentBytes));
  if (control.content().empty()) return absl::InvalidArgumentError(absl::StrCat(path, " is empty"));
  return control;
}

}  // namespace leeway::client
