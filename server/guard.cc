#include "server/guard.h"

#include <google/protobuf/io/coded_stream.h>
#include <google/protobuf/reflection.h>
#include <google/protobuf/wire_format_lite.h>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <vector>

#include "absl/strings/str_format.h"
#include "base/encoding.h"
#include "base/status.h"
#include "server/limits.h"

namespace leeway::server {
namespace {

using google::protobuf::FieldDescriptor;
using google::protobuf::Message;

// Percent-encoding can triple it, and gRPC's clients accept 8 KiB of trailers.
constexpr size_t kMaxErrorBytes = 2000;

// Adds the fields up to the input's limit to `parts`. Our messages do not contain themselves, so the depth is bounded.
bool CountParts(google::protobuf::io::CodedInputStream& input, const google::protobuf::Descriptor& type,
                int64_t& parts) {
  using Wire = google::protobuf::internal::WireFormatLite;
  while (const uint32_t tag = input.ReadTag()) {
    const FieldDescriptor* field = type.FindFieldByNumber(Wire::GetTagFieldNumber(tag));
    const bool delimited = Wire::GetTagWireType(tag) == Wire::WIRETYPE_LENGTH_DELIMITED;
    if (Wire::GetTagWireType(tag) == Wire::WIRETYPE_START_GROUP) return false;
    if ((delimited || field == nullptr || !field->is_packable()) && ++parts > kMaxRequestParts) return false;
    if (delimited && field != nullptr && field->message_type() != nullptr) {
      const auto outer = input.ReadLengthAndPushLimit();
      if (!CountParts(input, *field->message_type(), parts)) return false;
      input.PopLimit(outer);
    } else if (!Wire::SkipField(&input, tag)) {
      return false;
    }
  }
  return true;
}

std::string MendText(absl::string_view text) {
  std::string mended;
  while (!text.empty()) {
    const size_t length = CharacterLength(text);
    absl::StrAppend(&mended, length > 0 ? text.substr(0, length) : "?");
    text.remove_prefix(std::max<size_t>(length, 1));
  }
  return mended;
}

std::vector<const FieldDescriptor*> FieldsSetIn(const Message& message) {
  std::vector<const FieldDescriptor*> fields;
  message.GetReflection()->ListFields(message, &fields);
  return fields;
}

absl::Status RequireFinite(const FieldDescriptor& field, double value) {
  if (std::isfinite(value)) return absl::OkStatus();
  return absl::OutOfRangeError(absl::StrFormat(
      "the computed %s is not finite; check the scale of the problem's data, and any step size given", field.name()));
}

absl::Status MakeValuePresentable(Message& message, const FieldDescriptor* field) {
  const auto& access = *message.GetReflection();
  if (field->message_type() != nullptr) return MakePresentable(*access.MutableMessage(&message, field));
  if (field->type() == FieldDescriptor::TYPE_DOUBLE) return RequireFinite(*field, access.GetDouble(message, field));
  if (field->type() == FieldDescriptor::TYPE_STRING) {
    access.SetString(&message, field, MendText(access.GetString(message, field)));
  }
  return absl::OkStatus();
}

absl::Status MakeListPresentable(Message& message, const FieldDescriptor* field) {
  const auto& access = *message.GetReflection();
  const int size = access.FieldSize(message, field);
  if (field->message_type() != nullptr) {
    for (int i = 0; i < size; ++i) RETURN_IF_ERROR(MakePresentable(*access.MutableRepeatedMessage(&message, field, i)));
  } else if (field->type() == FieldDescriptor::TYPE_DOUBLE) {
    const auto values = access.GetRepeatedFieldRef<double>(message, field);
    for (int i = 0; i < size; ++i) RETURN_IF_ERROR(RequireFinite(*field, values.Get(i)));
  } else if (field->type() == FieldDescriptor::TYPE_STRING) {
    for (int i = 0; i < size; ++i) {
      access.SetRepeatedString(&message, field, i, MendText(access.GetRepeatedString(message, field, i)));
    }
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status ParseRequest(const std::string& bytes, Message& request) {
  google::protobuf::io::CodedInputStream input(reinterpret_cast<const uint8_t*>(bytes.data()), bytes.size());
  int64_t parts = 0;
  if (CountParts(input, *request.GetDescriptor(), parts) && request.ParseFromString(bytes)) return absl::OkStatus();
  if (parts > kMaxRequestParts) {
    return absl::ResourceExhaustedError(absl::StrFormat("the request has more than %d entries", kMaxRequestParts));
  }
  return absl::InvalidArgumentError(absl::StrCat("the chunks do not add up to a ", request.GetTypeName()));
}

absl::Status MakePresentable(Message& message) {
  for (const FieldDescriptor* field : FieldsSetIn(message)) {
    RETURN_IF_ERROR(field->is_repeated() ? MakeListPresentable(message, field) : MakeValuePresentable(message, field));
  }
  return absl::OkStatus();
}

std::string PresentableText(absl::string_view text) {
  return MendText(text.substr(0, kMaxErrorBytes)) + (text.size() > kMaxErrorBytes ? "..." : "");
}

}  // namespace leeway::server
