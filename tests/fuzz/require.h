// What the fuzzers share. libFuzzer keeps the input that makes a program abort.
#pragma once

#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "base/encoding.h"

namespace leeway {

inline absl::string_view AsText(const uint8_t* data, size_t size) {
  return {reinterpret_cast<const char*>(data), size};
}

inline void Require(bool holds, absl::string_view promise) {
  if (holds) return;
  std::fprintf(stderr, "broken: %s\n", std::string(promise).c_str());
  std::abort();
}

// Protobuf refuses to carry a string that is not UTF-8.
inline void RequireUtf8(absl::string_view text) { Require(ToUtf8(text) == text, "messages are UTF-8"); }

// Whether it succeeded. A failure must be one that can be shown to the user, and must not blame the program.
inline bool Accepted(const absl::Status& status) {
  if (status.ok()) return true;
  Require(!status.message().empty(), "an error has a message");
  Require(!absl::IsInternal(status) && !absl::IsUnknown(status) && !absl::IsDataLoss(status), status.message());
  RequireUtf8(status.message());
  return false;
}

template <class T>
bool Accepted(const absl::StatusOr<T>& result) {
  return Accepted(result.status());
}

}  // namespace leeway
