#include "base/status.h"

#include "absl/strings/cord.h"
#include "absl/strings/str_cat.h"

namespace leeway {
namespace {

constexpr absl::string_view kKeyPayload = "leeway/key";

}  // namespace

absl::Status KeyError(absl::string_view key, absl::string_view what) {
  absl::Status status = absl::InvalidArgumentError(absl::StrCat(key, ": ", what));
  status.SetPayload(kKeyPayload, absl::Cord(key));
  return status;
}

absl::Status AtKey(absl::string_view key, const absl::Status& status) {
  if (!absl::IsInvalidArgument(status) || !KeyOf(status).empty()) return status;
  return KeyError(key, status.message());
}

std::string KeyOf(const absl::Status& status) {
  return std::string(status.GetPayload(kKeyPayload).value_or(absl::Cord()));
}

}  // namespace leeway
