#include "client/problem/scalars.h"

#include <cmath>
#include <cstdint>
#include <limits>
#include <utility>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/escaping.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "base/names.h"
#include "base/typed_number.h"
#include "client/io/enum_names.h"
#include "client/problem/schema.h"

namespace leeway::client {
namespace {

using google::protobuf::EnumValueDescriptor;
using google::protobuf::Reflection;

// From here on, a double no longer holds every whole number.
constexpr double kFirstInexactInteger = 0x1p53;

absl::Status Expected(absl::string_view wanted, const YamlNode& node) {
  return absl::InvalidArgumentError(Mismatch(wanted, node));
}

absl::StatusOr<double> ParseReal(const YamlNode& node) {
  if (double value = 0; absl::SimpleAtod(node.text, &value) && std::isfinite(value)) return value;
  const std::optional<TypedNumber> number = ReadTypedNumber(absl::StripAsciiWhitespace(node.text));
  if (!number) {
    if (absl::StrContains(node.text, ','))
      return Expected("one number, with a decimal point and no thousands separator", node);
    const std::string advice =
        node.kind == YamlNode::Kind::kScalar ? "; write it like 2.5e-4, with no formula or unit" : "";
    return absl::InvalidArgumentError(Mismatch("a finite number", node) + advice);
  }
  if (number->has_doubtful_comma()) return absl::InvalidArgumentError(DoubtfulCommaAdvice(node.text));
  return number->value;
}

template <class Integer>
absl::StatusOr<Integer> ParseInteger(const YamlNode& node) {
  if (Integer value = 0; absl::SimpleAtoi(node.text, &value)) return value;
  const absl::StatusOr<double> real = ParseReal(node);
  if (!real.ok() || *real != std::floor(*real)) {
    return Expected(absl::StrContains(node.text, ',') ? "a whole number, with no comma" : "a whole number", node);
  }
  if (std::abs(*real) < kFirstInexactInteger && std::in_range<Integer>(static_cast<int64_t>(*real))) {
    return static_cast<Integer>(*real);
  }
  using Limits = std::numeric_limits<Integer>;
  return Expected(absl::StrCat("a whole number from ", Limits::min(), " to ", Limits::max(), " in digits"), node);
}

absl::StatusOr<std::string> ParseText(const YamlNode& node) {
  if (node.kind != YamlNode::Kind::kScalar) return Expected("a single value", node);
  return node.text;
}

// As `export` writes a file.
absl::StatusOr<std::string> ParseBase64(const YamlNode& node) {
  std::string bytes;
  if (node.text.size() % 4 == 0 && absl::Base64Unescape(node.text, &bytes) && !bytes.empty()) return bytes;
  return absl::InvalidArgumentError("this is not typed but read from the path in `file`; `export` writes it in base64");
}

absl::StatusOr<const EnumValueDescriptor*> ParseEnum(const YamlNode& node,
                                                     const google::protobuf::EnumDescriptor& type) {
  std::vector<std::string> names;
  for (int i = 1; i < type.value_count(); ++i) {
    names.push_back(ShortName(*type.value(i)));
    if (IsSameWord(node.text, names.back()) || node.text == type.value(i)->name()) return type.value(i);
  }
  if (node.kind != YamlNode::Kind::kScalar) return Expected("one of " + ListNames(names), node);
  return absl::InvalidArgumentError(UnknownName("value", node.text, names));
}

}  // namespace

absl::StatusOr<bool> ParseBool(const YamlNode& node) {
  const std::string word = absl::AsciiStrToLower(node.text);
  if (word == "true" || word == "yes" || word == "on") return true;
  if (word == "false" || word == "no" || word == "off") return false;
  return Expected("true or false", node);
}

absl::Status StoreScalar(const YamlNode& node, const FieldDescriptor& field, google::protobuf::Message& message) {
  const auto store = [&](const auto& parsed, auto set, decltype(set) add) {
    if (parsed.ok()) (message.GetReflection()->*(field.is_repeated() ? add : set))(&message, &field, *parsed);
    return parsed.status();
  };
  switch (field.cpp_type()) {
    case FieldDescriptor::CPPTYPE_DOUBLE:
      return store(ParseReal(node), &Reflection::SetDouble, &Reflection::AddDouble);
    case FieldDescriptor::CPPTYPE_INT32:
      return store(ParseInteger<int32_t>(node), &Reflection::SetInt32, &Reflection::AddInt32);
    case FieldDescriptor::CPPTYPE_INT64:
      return store(ParseInteger<int64_t>(node), &Reflection::SetInt64, &Reflection::AddInt64);
    case FieldDescriptor::CPPTYPE_UINT32:
      return store(ParseInteger<uint32_t>(node), &Reflection::SetUInt32, &Reflection::AddUInt32);
    case FieldDescriptor::CPPTYPE_UINT64:
      return store(ParseInteger<uint64_t>(node), &Reflection::SetUInt64, &Reflection::AddUInt64);
    case FieldDescriptor::CPPTYPE_BOOL:
      return store(ParseBool(node), &Reflection::SetBool, &Reflection::AddBool);
    case FieldDescriptor::CPPTYPE_STRING:
      return store(IsTyped(field) ? ParseText(node) : ParseBase64(node), &Reflection::SetString,
                   &Reflection::AddString);
    case FieldDescriptor::CPPTYPE_ENUM:
      return store(ParseEnum(node, *field.enum_type()), &Reflection::SetEnum, &Reflection::AddEnum);
    default:
      return absl::InvalidArgumentError("a problem file cannot set this");
  }
}

std::optional<std::string> DoubtInCount(const YamlNode& node, const FieldDescriptor& field) {
  if (field.cpp_type() == FieldDescriptor::CPPTYPE_DOUBLE || field.cpp_type() == FieldDescriptor::CPPTYPE_STRING) {
    return std::nullopt;
  }
  const std::optional<TypedNumber> number = ReadTypedNumber(node.text);
  if (!number || !number->could_be_grouped) return std::nullopt;
  return DoubtfulPointAdvice(node.text);
}

std::string Mismatch(absl::string_view wanted, const YamlNode& node) {
  if (node.absent()) return absl::StrCat("expected ", wanted, ", but the value is missing");
  if (node.kind == YamlNode::Kind::kScalar) return absl::StrCat("expected ", wanted, ", not ", Quote(node.text));
  return absl::StrCat("expected ", wanted, ", not a ", node.kind == YamlNode::Kind::kList ? "list" : "mapping");
}

}  // namespace leeway::client
