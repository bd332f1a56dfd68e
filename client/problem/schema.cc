#include "client/problem/schema.h"

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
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

absl::StatusOr<const FieldDescriptor*> FieldOf(const Descriptor& type, const std::string& key) {
  const FieldDescriptor* field = type.FindFieldByName(key);
  if (field != nullptr && IsTyped(*field)) return field;
  if (field != nullptr) return absl::InvalidArgumentError("this is not typed but read from the path in `file`");
  std::string what = UnknownName("key", key, KeysOf(type));
  if (absl::StrContains(key, ':')) what += ". A colon needs a space after it";
  if (!key.empty() && absl::ascii_isdigit(key[0])) what += ". Write decimals with a point, not a comma";
  return absl::InvalidArgumentError(what);
}

bool IsChoice(const Descriptor* type) {
  return type != nullptr && type->real_oneof_decl_count() == 1 &&
         type->oneof_decl(0)->field_count() == type->field_count();
}

const FieldDescriptor* ValuesFieldOf(const FieldDescriptor& field) {
  return field.containing_type()->FindFieldByName(field.name() + "_values");
}

std::string UnknownName(absl::string_view noun, absl::string_view typed, const std::vector<std::string>& valid) {
  const std::string unknown = absl::StrCat("unknown ", noun, " ", Quote(typed));
  if (valid.empty()) return unknown + "; there are none here";
  return absl::StrCat(unknown, "; did you mean ", Quote(NearestName(typed, valid)), "? Valid: ", ListNames(valid));
}

}  // namespace leeway::client
