// Enum values as users read and type them.
#pragma once

#include <google/protobuf/descriptor.h>

#include <string>

#include "absl/strings/ascii.h"
#include "absl/strings/strip.h"

namespace leeway::client {

// "nodal" for CONTROL_SPACE_NODAL: the name in lower case, without the prefix that the zero value shows.
inline std::string ShortName(const google::protobuf::EnumValueDescriptor& value) {
  const absl::string_view prefix = absl::StripSuffix(value.type()->value(0)->name(), "UNSPECIFIED");
  return absl::AsciiStrToLower(absl::StripPrefix(value.name(), prefix));
}

}  // namespace leeway::client
