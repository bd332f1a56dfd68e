#include "base/names.h"

#include <algorithm>
#include <limits>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"

namespace leeway {
namespace {

constexpr size_t kLongestQuoted = 120;
constexpr size_t kMostListed = 40;

// Insertions, deletions, replacements and swaps of neighbours each count as one edit.
int EditDistance(const std::string& a, const std::string& b) {
  std::vector<std::vector<int>> edits(a.size() + 1, std::vector<int>(b.size() + 1));
  for (size_t i = 0; i <= a.size(); ++i) {
    for (size_t j = 0; j <= b.size(); ++j) {
      if (i == 0 || j == 0) {
        edits[i][j] = static_cast<int>(i + j);
        continue;
      }
      edits[i][j] = std::min({edits[i - 1][j] + 1, edits[i][j - 1] + 1, edits[i - 1][j - 1] + (a[i - 1] != b[j - 1])});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1]) {
        edits[i][j] = std::min(edits[i][j], edits[i - 2][j - 2] + 1);
      }
    }
  }
  return edits[a.size()][b.size()];
}

std::string Comparable(absl::string_view name) { return absl::AsciiStrToLower(name.substr(0, kLongestQuoted)); }

}  // namespace

std::string NearestName(absl::string_view typed, std::span<const std::string> valid) {
  std::string nearest;
  int least = std::numeric_limits<int>::max();
  for (const std::string& name : valid) {
    const int distance = EditDistance(Comparable(typed), Comparable(name));
    if (distance < least) {
      least = distance;
      nearest = name;
    }
  }
  return nearest;
}

std::string ListNames(std::span<const std::string> names) {
  if (names.size() <= kMostListed) return absl::StrJoin(names, ", ");
  return absl::StrCat(absl::StrJoin(names.first(kMostListed), ", "), " and ", names.size() - kMostListed, " more");
}

std::string Quote(absl::string_view text) {
  size_t length = std::min(text.size(), kLongestQuoted);
  while (length > 0 && length < text.size() && (text[length] & 0xC0) == 0x80) --length;  // Keep UTF-8 whole.
  return absl::StrCat("\"", absl::Utf8SafeCEscape(text.substr(0, length)), length < text.size() ? "...\"" : "\"");
}

}  // namespace leeway
