#include "client/report/problem_yaml.h"

#include <algorithm>
#include <charconv>
#include <iterator>
#include <utility>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/strip.h"
#include "client/io/console.h"
#include "client/io/enum_names.h"

namespace leeway::client {
namespace {

using google::protobuf::FieldDescriptor;
using google::protobuf::Message;
using google::protobuf::Reflection;

constexpr size_t kLongestFlowLine = 88;

// A scalar, or a mapping or list of others.
struct WrittenNode {
  enum class Kind { kScalar, kMapping, kList };

  Kind kind = Kind::kScalar;
  std::string text;
  // In its parent. Empty for an item of a list.
  std::string key;
  std::vector<WrittenNode> children;

  void Add(std::string child_key, WrittenNode child) {
    child.key = std::move(child_key);
    children.push_back(std::move(child));
  }
};

// Quotes what YAML could take for anything but this text. A comma is harmless outside brackets and braces.
std::string YamlScalar(const std::string& text, bool in_flow) {
  const auto plain = [&](char c) {
    return absl::ascii_isalnum(c) || absl::StrContains("_.+-*/^()<>=&|! ", c) || (c == ',' && !in_flow);
  };
  const absl::string_view start = absl::StripPrefix(text, "-");
  if (!start.empty() && (absl::ascii_isalnum(start[0]) || absl::StrContains("_.(", start[0])) && text.back() != ' ' &&
      std::ranges::all_of(text, plain) && !absl::EqualsIgnoreCase(text, "null")) {
    return text;
  }
  // Printable() writes YAML's own escapes.
  return absl::StrCat("\"", Printable(absl::StrReplaceAll(text, {{"\\", "\\\\"}, {"\"", "\\\""}})), "\"");
}

std::string ShortestDigits(double value) {
  char digits[32];
  return {digits, std::to_chars(digits, std::end(digits), value).ptr};
}

WrittenNode NodeOf(const Message& message);

// `index` is negative for a field that is not repeated.
WrittenNode NodeOf(const Message& message, const FieldDescriptor* field, int index) {
  const Reflection* reflection = message.GetReflection();
  const auto read = [&](auto singular, auto repeated) {
    return index < 0 ? (reflection->*singular)(message, field) : (reflection->*repeated)(message, field, index);
  };
  switch (field->cpp_type()) {
    case FieldDescriptor::CPPTYPE_MESSAGE:
      return NodeOf(index < 0 ? reflection->GetMessage(message, field)
                              : reflection->GetRepeatedMessage(message, field, index));
    case FieldDescriptor::CPPTYPE_DOUBLE:
      return {.text = ShortestDigits(read(&Reflection::GetDouble, &Reflection::GetRepeatedDouble))};
    case FieldDescriptor::CPPTYPE_INT32:
      return {.text = absl::StrCat(read(&Reflection::GetInt32, &Reflection::GetRepeatedInt32))};
    case FieldDescriptor::CPPTYPE_INT64:
      return {.text = absl::StrCat(read(&Reflection::GetInt64, &Reflection::GetRepeatedInt64))};
    case FieldDescriptor::CPPTYPE_UINT64:
      return {.text = absl::StrCat(read(&Reflection::GetUInt64, &Reflection::GetRepeatedUInt64))};
    case FieldDescriptor::CPPTYPE_BOOL:
      return {.text = read(&Reflection::GetBool, &Reflection::GetRepeatedBool) ? "true" : "false"};
    case FieldDescriptor::CPPTYPE_ENUM:
      return {.text = ShortName(*read(&Reflection::GetEnum, &Reflection::GetRepeatedEnum))};
    case FieldDescriptor::CPPTYPE_STRING:
      return {.text = read(&Reflection::GetString, &Reflection::GetRepeatedString)};
    default:  // A problem file can set no other type.
      return {};
  }
}

WrittenNode NodeOfRepeated(const Message& message, const FieldDescriptor* field) {
  WrittenNode node{.kind = field->is_map() ? WrittenNode::Kind::kMapping : WrittenNode::Kind::kList};
  for (int i = 0; i < message.GetReflection()->FieldSize(message, field); ++i) {
    if (!field->is_map()) {
      node.Add("", NodeOf(message, field, i));
      continue;
    }
    const Message& entry = message.GetReflection()->GetRepeatedMessage(message, field, i);
    node.Add(YamlScalar(NodeOf(entry, field->message_type()->map_key(), -1).text, /*in_flow=*/true),
             NodeOf(entry, field->message_type()->map_value(), -1));
  }
  if (field->is_map()) std::ranges::sort(node.children, {}, &WrittenNode::key);
  return node;
}

WrittenNode NodeOf(const Message& message) {
  if (message.GetDescriptor() == v1::ControlValues::descriptor() && message.ByteSizeLong() == 0) {
    return {.text = "(a list of values, which is not shown)"};
  }
  std::vector<const FieldDescriptor*> fields;
  message.GetReflection()->ListFields(message, &fields);
  WrittenNode node{.kind = WrittenNode::Kind::kMapping};
  for (const FieldDescriptor* field : fields) {
    if (field->type() == FieldDescriptor::TYPE_BYTES) continue;
    // A file gives `initial_values` as `initial`.
    const bool values = field->message_type() == v1::ControlValues::descriptor();
    node.Add(values ? std::string(absl::StripSuffix(field->name(), "_values")) : field->name(),
             field->is_repeated() ? NodeOfRepeated(message, field) : NodeOf(message, field, -1));
  }
  return node;
}

std::string FlowText(const WrittenNode& node, bool in_flow) {
  if (node.kind == WrittenNode::Kind::kScalar) return YamlScalar(node.text, in_flow);
  const std::string items = absl::StrJoin(node.children, ", ", [](std::string* out, const auto& child) {
    absl::StrAppend(out, child.key, child.key.empty() ? "" : ": ", FlowText(child, /*in_flow=*/true));
  });
  return node.kind == WrittenNode::Kind::kList ? absl::StrCat("[", items, "]") : absl::StrCat("{", items, "}");
}

// The top keys open blocks. Below them, what fits on a line is written on one.
void AppendBlock(const WrittenNode& node, size_t indent, std::string& yaml) {
  for (const WrittenNode& child : node.children) {
    const std::string& key = child.key;
    const std::string lead = absl::StrCat(std::string(indent, ' '), key, key.empty() ? "-" : ":");
    const std::string flow = FlowText(child, /*in_flow=*/false);
    if (child.children.empty() || key == "values" || (indent > 0 && lead.size() + flow.size() < kLongestFlowLine)) {
      absl::StrAppend(&yaml, lead, " ", flow, "\n");
    } else {
      absl::StrAppend(&yaml, lead, "\n");
      AppendBlock(child, indent + 2, yaml);
    }
  }
}

}  // namespace

std::string ProblemYaml(const v1::Problem& problem) {
  std::string yaml;
  AppendBlock(NodeOf(problem), 0, yaml);
  return yaml;
}

}  // namespace leeway::client
