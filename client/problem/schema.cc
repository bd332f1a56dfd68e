#include "client/problem/schema.h"

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "base/names.h"

namespace leeway::client {

bool IsTyped(const FieldDescriptor& field) { return field.type() != FieldDescriptor::TYPE_BYTES; }

std::vector<std::string> KeysOf(const Descriptor& type) {
  std::vector<std::string> keys;
  for (int i = 0; i < type.field_count(); ++i) {
    if (IsTyped(*type.field(i))) keys.push_back(type.field(i)->name());
  }
  return keys;
}

bool IsSameWord(absl::string_view a, absl::string_view b) {
  const auto letters = [](absl::string_view word) {
    return absl::StrReplaceAll(word, {{"_", ""}, {"-", ""}, {" ", ""}});
  };
  return absl::EqualsIgnoreCase(letters(a), letters(b));
}

const FieldDescriptor* FindField(const Descriptor& type, absl::string_view key) {
  if (const FieldDescriptor* exact = type.FindFieldByName(std::string(key))) return exact;
  for (int i = 0; i < type.field_count(); ++i) {
    if (IsSameWord(key, type.field(i)->name())) return type.field(i);
  }
  return nullptr;
}

absl::StatusOr<const FieldDescriptor*> FieldOf(const Descriptor& type, const std::string& key) {
  if (const FieldDescriptor* field = FindField(type, key)) return field;
  std::string what = UnknownName("key", key, KeysOf(type));
  if (absl::StrContains(key, ':')) what += ". A colon needs a space after it";
  if (!key.empty() && absl::ascii_isdigit(key[0])) what += ". Write decimals with a point, not a comma";
  return absl::InvalidArgumentError(what);
}

bool IsChoice(const Descriptor* type) {
  return type != nullptr && type->real_oneof_decl_count() == 1 &&
         type->oneof_decl(0)->field_count() == type->field_count();
}

bool IsSwitch(const Descriptor* type) { return type != nullptr && type->full_name() == "leeway.v1.ReducedBasis"; }

const FieldDescriptor* ValuesFieldOf(const FieldDescriptor& field) {
  return field.containing_type()->FindFieldByName(field.name() + "_values");
}

const Descriptor* NestedType(const FieldDescriptor& field) {
  if (field.is_map()) return field.message_type()->map_value()->message_type();
  const FieldDescriptor* values = ValuesFieldOf(field);
  return (values != nullptr ? *values : field).message_type();
}

std::string UnknownName(absl::string_view noun, absl::string_view typed, const std::vector<std::string>& valid) {
  const std::string unknown = absl::StrCat("unknown ", noun, " ", Quote(typed));
  if (valid.empty()) return unknown + "; there are none here";
  return absl::StrCat(unknown, "; did you mean ", Quote(NearestName(typed, valid)), "? Valid: ", ListNames(valid));
}

}  // namespace leeway::client
