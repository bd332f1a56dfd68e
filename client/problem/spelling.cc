#include "client/problem/spelling.h"

#include <map>
#include <string>

#include "base/names.h"
#include "base/status.h"

namespace leeway::client {
namespace {

absl::Status RespellMessage(YamlNode& node, const Descriptor* type, const std::string& key);

absl::Status RespellField(YamlNode& node, const FieldDescriptor& field, const std::string& key) {
  const Descriptor* type = NestedType(field);
  if (!field.is_repeated()) return RespellMessage(node, type, key);
  for (size_t i = 0; i < node.children.size(); ++i) {
    YamlNode& item = node.children[i];
    RETURN_IF_ERROR(RespellMessage(item, type, field.is_map() ? ChildKey(key, item.key) : ItemKey(key, i)));
  }
  return absl::OkStatus();
}

absl::Status RespellMessage(YamlNode& node, const Descriptor* type, const std::string& key) {
  if (node.kind == YamlNode::Kind::kScalar && IsChoice(type)) {
    if (const FieldDescriptor* chosen = FindField(*type, node.text)) node.text = chosen->name();
  }
  if (type == nullptr || node.kind != YamlNode::Kind::kMap) return absl::OkStatus();
  std::map<std::string, std::string> typed;
  for (YamlNode& child : node.children) {
    const FieldDescriptor* field = FindField(*type, child.key);
    if (field == nullptr) continue;
    const std::string child_key = ChildKey(key, field->name());
    if (const auto [first, fresh] = typed.emplace(field->name(), child.key); !fresh) {
      return child.origin.Error(child_key, absl::StrCat("this key is repeated, as ", Quote(first->second), " and ",
                                                        Quote(child.key), "; give it once"));
    }
    child.key = field->name();
    RETURN_IF_ERROR(RespellField(child, *field, child_key));
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status Respell(YamlNode& root, const Descriptor& type) { return RespellMessage(root, &type, ""); }

}  // namespace leeway::client
