// Text as editors save it, turned into UTF-8.
#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"

namespace leeway {

// The length of the UTF-8 character that `bytes` starts with, or 0 if there is none.
size_t CharacterLength(absl::string_view bytes);

// Keeps what is valid UTF-8, and reads any other byte as Latin-1.
std::string ToUtf8(absl::string_view bytes);

// A text file as UTF-8 with "\n" line ends and no byte-order mark. Recognises UTF-16 and UTF-32.
absl::StatusOr<std::string> DecodeText(absl::string_view bytes);

}  // namespace leeway
