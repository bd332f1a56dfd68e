// The conventions by which the protos' messages become the keys of a problem file.
#pragma once

#include <google/protobuf/descriptor.h>

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"

namespace leeway::client {

using google::protobuf::Descriptor;
using google::protobuf::FieldDescriptor;

// Whether users type the field, which is so unless it holds a file's bytes.
bool IsTyped(const FieldDescriptor& field);

// The keys that users type.
std::vector<std::string> KeysOf(const Descriptor& type);

// The field of that key, or an error that offers the nearest one.
absl::StatusOr<const FieldDescriptor*> FieldOf(const Descriptor& type, const std::string& key);

// Whether the message is one choice among messages, so that a bare name may stand for it, as in `method: admm`.
bool IsChoice(const Descriptor* type);

// For `initial`, the field `initial_values` that takes a control given value by value. Null if there is none.
const FieldDescriptor* ValuesFieldOf(const FieldDescriptor& field);

// `unknown key "l3"; did you mean "l2"? Valid: ...`, where `noun` is "key".
std::string UnknownName(absl::string_view noun, absl::string_view typed, const std::vector<std::string>& valid);

}  // namespace leeway::client
