#include "client/problem/message_reader.h"

#include <filesystem>
#include <utility>

#include "absl/strings/match.h"
#include "absl/strings/strip.h"
#include "base/names.h"
#include "base/status.h"
#include "client/io/files.h"
#include "client/problem/decimal_commas.h"
#include "client/problem/scalars.h"
#include "client/problem/schema.h"

namespace leeway::client {
namespace {

using google::protobuf::Message;

// The map {name: value}.
YamlNode MapOf(std::string name, YamlNode value) {
  YamlNode map{.kind = YamlNode::Kind::kMap, .origin = value.origin};
  value.key = std::move(name);
  map.children.push_back(std::move(value));
  return map;
}

// `admm:` with nothing after it chooses admm, where `sampling:` or `min: null` is as if left out. `l2:` is a slip.
bool IsLeftOut(const YamlNode& node, const FieldDescriptor& field) {
  if (IsSwitch(field.message_type()) && !ParseBool(node).value_or(true)) return true;
  if (!node.absent() || field.real_containing_oneof() != nullptr) return false;
  return node.kind == YamlNode::Kind::kNull || field.is_repeated() || IsChoice(field.message_type());
}

bool GivesValues(const YamlNode& node) {
  const auto ends_in = [&](const char* ending) { return absl::EndsWithIgnoreCase(node.text, ending); };
  return node.kind == YamlNode::Kind::kList || node.kind == YamlNode::Kind::kMap || ends_in(".csv") ||
         ends_in(".tsv") || ends_in(".txt");
}

class MessageReader {
 public:
  MessageReader(std::string folder, KeyIndex& index) : folder_(std::move(folder)), index_(index) {}

  absl::Status Read(const YamlNode& node, const std::string& key, Message& message) {
    const Descriptor& type = *message.GetDescriptor();
    if (node.kind == YamlNode::Kind::kScalar && IsChoice(&type)) {
      if (type.FindFieldByName(node.text) == nullptr) {
        return node.origin.Error(key, UnknownName("name", node.text, KeysOf(type)));
      }
      return Read(MapOf(node.text, {.origin = node.origin}), key, message);
    }
    if (IsSwitch(&type) && ParseBool(node).ok()) return absl::OkStatus();
    if (node.kind != YamlNode::Kind::kMap && !node.absent()) {
      const std::string keys = type.field_count() == 0 ? "{}" : "a mapping with keys from " + ListNames(KeysOf(type));
      return node.origin.Error(key, Mismatch(keys, node));
    }
    for (const YamlNode& child : node.children) RETURN_IF_ERROR(ReadEntry(child, key, message));
    return Attach(node, key, message);
  }

 private:
  absl::Status ReadEntry(const YamlNode& node, const std::string& parent, Message& message) {
    const std::string key = ChildKey(parent, node.key);
    const absl::StatusOr<const FieldDescriptor*> found = FieldOf(*message.GetDescriptor(), node.key);
    if (!found.ok()) return node.origin.Error(key, found.status().message());
    const FieldDescriptor& field = **found;
    index_.origins[key] = node.origin;
    if (IsLeftOut(node, field)) return absl::OkStatus();
    RETURN_IF_ERROR(CheckSoleChoice(node, parent, field, message));

    if (const FieldDescriptor* values = ValuesFieldOf(field); values != nullptr && GivesValues(node)) {
      index_.typed_as[ChildKey(parent, values->name())] = key;
      if (node.kind == YamlNode::Kind::kMap) return ReadValue(node, key, *values, message);
      return ReadValue(MapOf(node.kind == YamlNode::Kind::kList ? "values" : "file", node), key, *values, message);
    }
    if (field.is_map()) return ReadMap(node, key, field, message);
    if (field.is_repeated()) return ReadList(node, key, field, message);
    return ReadValue(node, key, field, message);
  }

  static absl::Status CheckSoleChoice(const YamlNode& node, const std::string& parent, const FieldDescriptor& field,
                                      const Message& message) {
    if (field.real_containing_oneof() == nullptr) return absl::OkStatus();
    const FieldDescriptor* other = message.GetReflection()->GetOneofFieldDescriptor(message, field.containing_oneof());
    if (other == nullptr) return absl::OkStatus();
    std::string what = absl::StrCat("give only one of ", other->name(), " and ", field.name());
    if (node.origin.on_command_line()) {
      absl::StrAppend(&what, "; --set ", ChildKey(parent, other->name()), "=null removes the first");
    }
    return node.origin.Error(ChildKey(parent, field.name()), what);
  }

  absl::Status ReadValue(const YamlNode& node, const std::string& key, const FieldDescriptor& field, Message& message) {
    const google::protobuf::Reflection& reflection = *message.GetReflection();
    if (field.message_type() == nullptr) {
      if (field.name() != "name") WarnOf(DoubtInExpression(node.text), node, key);
      WarnOf(DoubtInCount(node, field), node, key);
      const absl::Status stored = StoreScalar(node, field, message);
      return stored.ok() ? stored : node.origin.Error(key, stored.message());
    }
    if (field.is_repeated()) return Read(node, key, *reflection.AddMessage(&message, &field));
    if (reflection.HasField(message, &field)) return node.origin.Error(key, "this is given twice, under two names");
    return Read(node, key, *reflection.MutableMessage(&message, &field));
  }

  absl::Status ReadList(const YamlNode& node, const std::string& key, const FieldDescriptor& field, Message& message) {
    if (node.kind != YamlNode::Kind::kList) return node.origin.Error(key, Mismatch("a list, such as [a, b]", node));
    if (field.cpp_type() == FieldDescriptor::CPPTYPE_DOUBLE || field.cpp_type() == FieldDescriptor::CPPTYPE_STRING) {
      // Any other list has a known length, so a comma too many is an error.
      const std::optional<std::string> doubt = DoubtInList(node);
      if (field.name() == "actuators" || HasSpacedComma(node)) {
        WarnOf(doubt, node, key);
      } else if (doubt) {
        index_.hints[std::string(absl::StripSuffix(key, ".values"))] = *doubt;
      }
    }
    for (size_t i = 0; i < node.children.size(); ++i) {
      index_.origins[ItemKey(key, i)] = node.children[i].origin;
      RETURN_IF_ERROR(ReadValue(node.children[i], ItemKey(key, i), field, message));
    }
    return absl::OkStatus();
  }

  absl::Status ReadMap(const YamlNode& node, const std::string& key, const FieldDescriptor& field, Message& message) {
    if (node.kind != YamlNode::Kind::kMap)
      return node.origin.Error(key, Mismatch("a mapping from names to values", node));
    for (const YamlNode& child : node.children) {
      index_.origins[ChildKey(key, child.key)] = child.origin;
      Message& entry = *message.GetReflection()->AddMessage(&message, &field);
      entry.GetReflection()->SetString(&entry, field.message_type()->map_key(), child.key);
      RETURN_IF_ERROR(ReadValue(child, ChildKey(key, child.key), *field.message_type()->map_value(), entry));
    }
    return absl::OkStatus();
  }

  void WarnOf(const std::optional<std::string>& doubt, const YamlNode& node, const std::string& key) {
    if (doubt) index_.Warn(node.origin, key, *doubt);
  }

  absl::Status Attach(const YamlNode& node, const std::string& parent, Message& message) {
    const FieldDescriptor* content = message.GetDescriptor()->FindFieldByName("content");
    const auto entry = std::ranges::find(node.children, "file", &YamlNode::key);
    if (content == nullptr || entry == node.children.end() || entry->absent()) return absl::OkStatus();
    const YamlNode& file = *entry;
    // An exported problem holds its files, but --set may name another.
    if (message.GetReflection()->HasField(message, content) && !file.origin.on_command_line()) return absl::OkStatus();
    const std::string key = ChildKey(parent, file.key);
    index_.typed_as[ChildKey(parent, content->name())] = key;

    std::error_code ignored;
    const bool as_typed = file.origin.on_command_line() && std::filesystem::exists(file.text, ignored);
    const std::string path = as_typed ? file.text : (std::filesystem::path(folder_) / file.text).string();
    absl::StatusOr<std::string> bytes = ReadFile(path, kMaxAttachmentBytes);
    if (!bytes.ok()) return file.origin.Error(key, bytes.status().message());
    if (bytes->empty()) return file.origin.Error(key, absl::StrCat(path, " is empty"));
    message.GetReflection()->SetString(&message, content, *std::move(bytes));
    return absl::OkStatus();
  }

  std::string folder_;
  KeyIndex& index_;
};

}  // namespace

absl::Status ReadMessage(const YamlNode& root, const std::string& folder, Message& message, KeyIndex& index) {
  index.origins[""] = root.origin;
  return MessageReader(folder, index).Read(root, "", message);
}

}  // namespace leeway::client
