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

// Keys and names are the same if they differ only in case and in what parts their words: monte_carlo, Monte-Carlo.
bool IsSameWord(absl::string_view a, absl::string_view b);

// The field of that key, or null.
const FieldDescriptor* FindField(const Descriptor& type, absl::string_view key);

// The same, or an error that offers the nearest key.
absl::StatusOr<const FieldDescriptor*> FieldOf(const Descriptor& type, const std::string& key);

// Whether the message is one choice among messages, so that a bare name may stand for it, as in `method: admm`.
bool IsChoice(const Descriptor* type);

// Whether the message turns something on by being there, so that `true` and `false` may stand for it.
bool IsSwitch(const Descriptor* type);

// For `initial`, the field `initial_values` that takes a control given value by value. Null if there is none.
const FieldDescriptor* ValuesFieldOf(const FieldDescriptor& field);

// The message that a mapping stands for, under this key or as an item of its list or map. Null if there is none.
const Descriptor* NestedType(const FieldDescriptor& field);

// `unknown key "l3"; did you mean "l2"? Valid: ...`, where `noun` is "key".
std::string UnknownName(absl::string_view noun, absl::string_view typed, const std::vector<std::string>& valid);

}  // namespace leeway::client
