#include "core/table/cells.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/strip.h"

namespace leeway {
namespace {

constexpr absl::string_view kNoBreakSpace = "\u00A0";

absl::string_view WithoutPadding(absl::string_view text) {
  do {
    text = absl::StripAsciiWhitespace(text);
  } while (absl::ConsumePrefix(&text, kNoBreakSpace) || absl::ConsumeSuffix(&text, kNoBreakSpace));
  return text;
}

}  // namespace

bool CellReader::AppendCell(std::string& out) {
  quoted_ = AppendQuoted(out);
  if (!quoted_) {
    const size_t start = position_;
    while (position_ < text_.size() && text_[position_] != delimiter_ && text_[position_] != '\n') ++position_;
    const absl::string_view cell = WithoutPadding(text_.substr(start, position_ - start));
    out.append(cell.data(), cell.size());
  }
  if (done()) return false;
  if (text_[position_++] == delimiter_) return true;
  ++line_;
  return false;
}

bool CellReader::AppendQuoted(std::string& out) {
  const size_t open = SkipPadding(position_);
  if (open == text_.size() || text_[open] != '"') return false;
  size_t close = text_.find('"', open + 1);
  while (close != absl::string_view::npos && text_.substr(close, 2) == "\"\"") close = text_.find('"', close + 2);
  if (close == absl::string_view::npos) return false;
  const size_t end = SkipPadding(close + 1);
  if (end < text_.size() && text_[end] != delimiter_ && text_[end] != '\n') return false;

  const absl::string_view inside = text_.substr(open + 1, close - open - 1);
  out += absl::StrReplaceAll(WithoutPadding(inside), {{"\"\"", "\""}});
  line_ += std::count(inside.begin(), inside.end(), '\n');
  position_ = end;
  return true;
}

size_t CellReader::SkipPadding(size_t position) const {
  while (position < text_.size() && absl::ascii_isblank(text_[position]) && text_[position] != delimiter_) ++position;
  return position;
}

}  // namespace leeway
