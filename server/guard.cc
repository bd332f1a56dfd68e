#include "server/guard.h"

#include <google/protobuf/io/coded_stream.h>
#include <google/protobuf/reflection.h>
#include <google/protobuf/wire_format_lite.h>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <vector>

#include "absl/strings/str_format.h"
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

// The length of the UTF-8 character that the text starts with, or 0 if there is none (RFC 3629).
size_t CharacterLength(absl::string_view text) {
  const auto lead = static_cast<uint8_t>(text[0]);
  if (lead < 0x80) return 1;
  const size_t length = lead < 0xE0 ? 2 : lead < 0xF0 ? 3 : 4;
  if (lead < 0xC2 || lead > 0xF4 || text.size() < length) return 0;
  uint32_t code = lead & (0x7F >> length);
  for (const char next : text.substr(1, length - 1)) {
    if ((next & 0xC0) != 0x80) return 0;
    code = code << 6 | (next & 0x3F);
  }
  constexpr uint32_t kLeast[] = {0, 0, 0x80, 0x800, 0x10000};
  return code >= kLeast[length] && code <= 0x10FFFF && (code < 0xD800 || code > 0xDFFF) ? length : 0;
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

absl::Status RefuseUnknownFields(const Message& request) {
  const auto& access = *request.GetReflection();
  if (const auto& unknown = access.GetUnknownFields(request); !unknown.empty()) {
    return absl::InvalidArgumentError(absl::StrFormat("this server does not know field %d of %s; upgrade it",
                                                      unknown.field(0).number(), request.GetTypeName()));
  }
  for (const FieldDescriptor* field : FieldsSetIn(request)) {
    if (field->message_type() == nullptr) continue;
    if (!field->is_repeated()) {
      RETURN_IF_ERROR(RefuseUnknownFields(access.GetMessage(request, field)));
      continue;
    }
    for (int i = 0; i < access.FieldSize(request, field); ++i) {
      RETURN_IF_ERROR(RefuseUnknownFields(access.GetRepeatedMessage(request, field, i)));
    }
  }
  return absl::OkStatus();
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
