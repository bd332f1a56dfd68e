// A newer client's option must not be ignored.
#pragma once

#include <google/protobuf/message.h>

#include "absl/status/status.h"

namespace leeway {

// InvalidArgument if the message, or one within it, has a field that this release does not know.
absl::Status RefuseUnknownFields(const google::protobuf::Message& message);

}  // namespace leeway
