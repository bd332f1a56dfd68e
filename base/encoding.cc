#include "base/encoding.h"

#include <iconv.h>

#include <bit>
#include <cstdint>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/strip.h"
#include "base/status.h"

namespace leeway {
namespace {

// By the byte-order mark, or else by the zeros in a first character that is ASCII. Null for 8-bit text.
const char* WideEncoding(absl::string_view bytes) {
  if (bytes.size() < 2) return nullptr;
  const absl::string_view zeros("\0\0", 2);
  if (absl::StartsWith(bytes, zeros)) return "UTF-32BE";
  if (bytes.substr(2, 2) == zeros) return "UTF-32LE";
  if (absl::StartsWith(bytes, "\xFE\xFF") || bytes[0] == 0) return "UTF-16BE";
  if (absl::StartsWith(bytes, "\xFF\xFE") || bytes[1] == 0) return "UTF-16LE";
  return nullptr;
}

absl::StatusOr<std::string> FromWide(std::string bytes, const char* encoding) {
  const absl::Status refusal =
      absl::InvalidArgumentError(absl::StrCat("this starts like ", encoding, " text but is not; save it as UTF-8"));
  iconv_t converter = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<intptr_t>(converter) == -1) return refusal;
  std::string text(2 * bytes.size(), '\0');
  char* input = bytes.data();
  char* output = text.data();
  size_t input_left = bytes.size();
  size_t output_left = text.size();
  iconv(converter, &input, &input_left, &output, &output_left);
  iconv_close(converter);
  if (input_left != 0) return refusal;
  text.resize(text.size() - output_left);
  return text;
}

}  // namespace

size_t CharacterLength(absl::string_view bytes) {
  const auto first = static_cast<unsigned char>(bytes[0]);
  const int length = std::countl_one(first);
  if (length == 0) return 1;
  if (length == 1 || length > 4 || length > bytes.size()) return 0;
  uint32_t code = first & (0x7F >> length);
  for (int i = 1; i < length; ++i) {
    if ((bytes[i] & 0xC0) != 0x80) return 0;
    code = code << 6 | (bytes[i] & 0x3F);
  }
  constexpr uint32_t kLeast[] = {0, 0, 0x80, 0x800, 0x10000};
  const bool surrogate = code >= 0xD800 && code <= 0xDFFF;
  return code >= kLeast[length] && code <= 0x10FFFF && !surrogate ? length : 0;
}

std::string ToUtf8(absl::string_view bytes) {
  std::string text;
  while (!bytes.empty()) {
    if (const size_t length = CharacterLength(bytes)) {
      text.append(bytes.data(), length);
      bytes.remove_prefix(length);
      continue;
    }
    const auto byte = static_cast<unsigned char>(bytes[0]);
    text += static_cast<char>(0xC0 | byte >> 6);
    text += static_cast<char>(0x80 | (byte & 0x3F));
    bytes.remove_prefix(1);
  }
  return text;
}

absl::StatusOr<std::string> DecodeText(absl::string_view bytes) {
  std::string text;
  if (const char* encoding = WideEncoding(bytes)) {
    ASSIGN_OR_RETURN(text, FromWide(std::string(bytes), encoding));
  } else {
    text = ToUtf8(bytes);
  }
  return absl::StrReplaceAll(absl::StripPrefix(text, "\xEF\xBB\xBF"), {{"\r\n", "\n"}, {"\r", "\n"}});
}

}  // namespace leeway
