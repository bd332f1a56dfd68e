#include "base/bytes.h"

#include <cmath>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_format.h"
#include "absl/strings/strip.h"

namespace leeway {
namespace {

constexpr absl::string_view kUnits = "KMGTPE";

}  // namespace

std::string FormatBytes(int64_t bytes) {
  if (bytes < 1024) return absl::StrFormat("%d bytes", bytes);
  double amount = bytes / 1024.0;
  int unit = 0;
  for (; amount >= 1024; ++unit) amount /= 1024;
  return absl::StrFormat("%.4g %ciB", amount, kUnits[unit]);
}

std::optional<int64_t> ParseBytes(absl::string_view text) {
  const std::string upper = absl::AsciiStrToUpper(text);
  absl::string_view digits = absl::StripSuffix(absl::StripSuffix(upper, "B"), "I");
  const size_t unit = digits.empty() ? kUnits.npos : kUnits.find(digits.back());
  if (unit != kUnits.npos) digits.remove_suffix(1);
  double amount = 0;
  if (!absl::SimpleAtod(digits, &amount)) return std::nullopt;
  if (unit != kUnits.npos) amount *= std::pow(1024.0, unit + 1);
  if (!(amount >= 1 && amount <= 0x1p60)) return std::nullopt;
  return static_cast<int64_t>(amount);
}

}  // namespace leeway
