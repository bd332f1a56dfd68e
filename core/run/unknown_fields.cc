#include "core/run/unknown_fields.h"

#include <vector>

#include "absl/strings/str_format.h"
#include "base/status.h"

namespace leeway {

absl::Status RefuseUnknownFields(const google::protobuf::Message& message) {
  const google::protobuf::Reflection& access = *message.GetReflection();
  if (const auto& unknown = access.GetUnknownFields(message); !unknown.empty()) {
    return absl::InvalidArgumentError(absl::StrFormat("this server does not know field %d of %s; upgrade it",
                                                      unknown.field(0).number(), message.GetTypeName()));
  }
  std::vector<const google::protobuf::FieldDescriptor*> fields;
  access.ListFields(message, &fields);
  for (const google::protobuf::FieldDescriptor* field : fields) {
    if (field->message_type() == nullptr) continue;
    if (!field->is_repeated()) {
      RETURN_IF_ERROR(RefuseUnknownFields(access.GetMessage(message, field)));
      continue;
    }
    for (int i = 0; i < access.FieldSize(message, field); ++i) {
      RETURN_IF_ERROR(RefuseUnknownFields(access.GetRepeatedMessage(message, field, i)));
    }
  }
  return absl::OkStatus();
}

}  // namespace leeway
