#include "client/problem/override.h"

#include <memory>
#include <utility>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "base/encoding.h"
#include "base/names.h"
#include "base/status.h"
#include "client/problem/yaml.h"

namespace leeway::client {
namespace {

constexpr size_t kLongestAssignmentShown = 100;

// One step down a path.
struct PathStep {
  // Into a list if `index` is not negative, and otherwise into a map.
  std::string name;
  int index = -1;
  // Whether a bare name may stand for the map.
  bool from_choice = false;
  // The whole key up to here.
  std::string key;
};

// Checks the path against the schema, so that a misspelt key is refused even where nothing would be changed.
absl::StatusOr<std::vector<PathStep>> ParsePath(absl::string_view path, const Descriptor& root, const Origin& origin) {
  const std::vector<std::string> names = absl::StrSplit(absl::StrReplaceAll(path, {{"[", "."}, {"]", ""}}), '.');
  std::vector<PathStep> steps;
  std::string key;
  const Descriptor* type = &root;
  const FieldDescriptor* collection = nullptr;
  for (const std::string& name : names) {
    PathStep step{.name = name, .key = ChildKey(key, name)};
    if (collection != nullptr && collection->is_map()) {
      collection = nullptr;
    } else if (collection != nullptr) {
      if (!absl::SimpleAtoi(name, &step.index) || step.index < 0) {
        return origin.Error(key, absl::StrCat("this is a list, so expected an index from 0, not ", Quote(name)));
      }
      step.key = ItemKey(key, step.index);
      collection = nullptr;
    } else if (type != nullptr) {
      const absl::StatusOr<const FieldDescriptor*> found = FieldOf(*type, name);
      if (!found.ok()) return origin.Error(step.key, found.status().message());
      step = {.name = (*found)->name(), .from_choice = IsChoice(type), .key = ChildKey(key, (*found)->name())};
      type = NestedType(**found);
      if ((*found)->is_repeated()) collection = *found;
    } else {
      return origin.Error(key, absl::StrCat("this is a single value, with no ", Quote(name), " in it"));
    }
    key = step.key;
    steps.push_back(std::move(step));
  }
  return steps;
}

// The child that the step leads to, or the end of the children.
std::vector<YamlNode>::iterator Follow(YamlNode& parent, const PathStep& step) {
  if (parent.kind == YamlNode::Kind::kScalar && step.from_choice) {
    parent.kind = YamlNode::Kind::kMap;
    parent.children = {YamlNode{.key = parent.text, .origin = parent.origin}};
  }
  if (step.index < 0) return parent.Find(step.name);
  const bool present = parent.kind == YamlNode::Kind::kList && step.index < parent.children.size();
  return present ? parent.children.begin() + step.index : parent.children.end();
}

absl::Status NoSuchItem(const YamlNode& list, const PathStep& step, const Origin& origin) {
  return origin.Error(step.key,
                      absl::StrCat("the list's length is ", list.children.size(), ", and indices start at 0"));
}

absl::Status Remove(YamlNode& root, const std::vector<PathStep>& steps, const Origin& origin) {
  YamlNode* parent = &root;
  for (const PathStep& step : steps) {
    const auto child = Follow(*parent, step);
    if (child == parent->children.end()) return step.index < 0 ? absl::OkStatus() : NoSuchItem(*parent, step, origin);
    if (&step == &steps.back()) {
      parent->children.erase(child);
    } else {
      parent = &*child;
    }
  }
  return absl::OkStatus();
}

// Returns what was there.
absl::StatusOr<YamlNode> Replace(YamlNode& root, const std::vector<PathStep>& steps, YamlNode value) {
  YamlNode* node = &root;
  for (const PathStep& step : steps) {
    if (const auto child = Follow(*node, step); child != node->children.end()) {
      node = &*child;
      continue;
    }
    const YamlNode::Kind kind = step.index < 0 ? YamlNode::Kind::kMap : YamlNode::Kind::kList;
    if (node->kind != kind) *node = {.kind = kind, .key = node->key, .origin = value.origin};
    if (step.index > static_cast<int>(node->children.size())) return NoSuchItem(*node, step, value.origin);
    node->children.push_back({.key = step.index < 0 ? step.name : "", .origin = value.origin});
    node = &node->children.back();
  }
  value.key = node->key;
  return std::exchange(*node, std::move(value));
}

}  // namespace

absl::StatusOr<Override> ApplyOverride(const std::string& assignment, const Descriptor& type, YamlNode& root) {
  const Origin origin{
      std::make_shared<const std::string>(absl::StrCat("--set ", assignment.substr(0, kLongestAssignmentShown),
                                                       assignment.size() > kLongestAssignmentShown ? "..." : ""))};
  const size_t equals = assignment.find('=');
  if (equals == std::string::npos) return origin.Error("", "expected KEY=VALUE, such as objective.l1=0.01");
  const std::string path = ToUtf8(absl::StripAsciiWhitespace(assignment.substr(0, equals)));
  ASSIGN_OR_RETURN(const std::vector<PathStep> steps, ParsePath(path, type, origin));
  ASSIGN_OR_RETURN(YamlNode value, ParseYaml(assignment.substr(equals + 1), origin));
  Override applied{steps.back().key, origin};
  if (value.kind == YamlNode::Kind::kNull) {
    RETURN_IF_ERROR(Remove(root, steps, origin));
    return applied;
  }
  const bool empty = value.kind == YamlNode::Kind::kEmpty;
  ASSIGN_OR_RETURN(const YamlNode replaced, Replace(root, steps, std::move(value)));
  applied.emptied = empty && !replaced.children.empty();
  return applied;
}

}  // namespace leeway::client
