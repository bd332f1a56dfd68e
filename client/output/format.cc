#include "client/output/format.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"
#include "client/io/console.h"
#include "client/io/enum_names.h"

namespace leeway::client {
namespace {

size_t CharacterCount(const std::string& text) {
  return std::ranges::count_if(text, [](char c) { return (c & 0xC0) != 0x80; });
}

}  // namespace

std::string StateName(v1::Job::State state) {
  const auto* value = v1::Job::State_descriptor()->FindValueByNumber(state);
  return value != nullptr ? ShortName(*value) : "unknown";
}

std::string Duration(double seconds) {
  if (seconds < 9.95) return absl::StrFormat("%.2g s", seconds);
  if (seconds >= 48 * 3600) return absl::StrFormat("%.0f days", seconds / (24 * 3600));
  const int whole = static_cast<int>(std::lround(seconds));
  if (whole < 60) return absl::StrFormat("%d s", whole);
  if (whole < 3600) return absl::StrFormat("%d min %02d s", whole / 60, whole % 60);
  return absl::StrFormat("%d h %02d min", whole / 3600, whole / 60 % 60);
}

std::string Percent(double fraction) {
  const double percent = 100 * fraction;
  return absl::StrFormat("%.3g%%", percent < 100 - 1e-9 ? std::min(percent, 99.9) : percent);
}

std::string Count(int64_t count, absl::string_view noun) {
  return absl::StrCat(count, " ", noun, count == 1 ? "" : "s");
}

std::string ShellWord(absl::string_view text) {
  const auto is_plain = [](char c) { return absl::ascii_isalnum(c) || absl::StrContains("_-+./", c); };
  if (std::ranges::all_of(text, is_plain)) return std::string(text);
  return absl::StrCat("'", absl::StrReplaceAll(text, {{"'", "'\\''"}}), "'");
}

std::string Aligned(const TextTable& table) {
  std::vector<size_t> widths;
  for (const auto& row : table) {
    widths.resize(std::max(widths.size(), row.size()));
    for (size_t i = 0; i + 1 < row.size(); ++i) widths[i] = std::max(widths[i], CharacterCount(Printable(row[i])));
  }
  std::string text;
  for (const auto& row : table) {
    std::string line;
    for (size_t i = 0; i < row.size(); ++i) {
      const std::string cell = Printable(row[i]);
      line += cell;
      if (i + 1 < row.size()) line.append(widths[i] - CharacterCount(cell) + 2, ' ');
    }
    absl::StrAppend(&text, absl::StripTrailingAsciiWhitespace(line), "\n");
  }
  return text;
}

}  // namespace leeway::client
