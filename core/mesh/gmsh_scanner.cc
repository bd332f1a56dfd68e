#include "core/mesh/gmsh_scanner.h"

#include <algorithm>
#include <array>
#include <bit>
#include <type_traits>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "base/encoding.h"
#include "base/names.h"

namespace leeway {
namespace {

constexpr size_t kLongestSectionName = 64;
constexpr size_t kLongestShownWord = 40;

}  // namespace

std::string AsPrintable(absl::string_view bytes) {
  std::string text = ToUtf8(bytes);
  std::ranges::replace_if(text, absl::ascii_iscntrl, ' ');
  return text;
}

void GmshScanner::Fail(absl::string_view what) {
  if (ok()) status_ = absl::InvalidArgumentError(what);
  position_ = bytes_.size();
}

void GmshScanner::FailHere(absl::string_view what) {
  if (!ok()) return;
  const std::string place =
      encoding_.binary ? absl::StrCat("byte ", position_)
                       : absl::StrCat("line ", 1 + std::count(bytes_.begin(), bytes_.begin() + position_, '\n'));
  Fail(absl::StrCat("is damaged at ", place, ", in $", section_, ": ", what, "; save it again from Gmsh"));
}

void GmshScanner::FailCutOff() {
  Fail(absl::StrCat("is cut off: it ends in the middle of $", section_, "; copy or save it again"));
}

void GmshScanner::FailAtWord(absl::string_view word, absl::string_view expected) {
  if (position_ == bytes_.size()) return FailCutOff();
  FailHere(absl::StrCat("expected ", expected, " but found ", Quote(AsPrintable(word.substr(0, kLongestShownWord)))));
}

std::string GmshScanner::NextSection() {
  while (ok() && position_ < bytes_.size()) {
    const absl::string_view line = RestOfLine();
    if (line.size() > 1 && line[0] == '$') return section_ = AsPrintable(line.substr(1, kLongestSectionName));
  }
  return "";
}

void GmshScanner::EndSection() {
  const std::string expected = absl::StrCat("$End", section_);
  const absl::string_view word = Word();
  if (word != expected) FailAtWord(word, expected);
}

void GmshScanner::SkipSection() {
  const size_t end = bytes_.find(absl::StrCat("$End", section_), position_);
  if (end == absl::string_view::npos) return FailCutOff();
  position_ = end;
  RestOfLine();
}

absl::string_view GmshScanner::Word() {
  while (position_ < bytes_.size() && absl::ascii_isspace(bytes_[position_])) ++position_;
  const size_t start = position_;
  while (position_ < bytes_.size() && !absl::ascii_isspace(bytes_[position_])) ++position_;
  return bytes_.substr(start, position_ - start);
}

absl::string_view GmshScanner::RestOfLine() {
  const size_t start = position_;
  position_ = std::min(bytes_.find('\n', start), bytes_.size() - 1) + 1;
  return absl::StripAsciiWhitespace(bytes_.substr(start, position_ - start));
}

template <class Number>
Number GmshScanner::Text() {
  const absl::string_view word = Word();
  Number value = 0;
  if constexpr (std::is_integral_v<Number>) {
    if (absl::SimpleAtoi(word, &value)) return value;
    FailAtWord(word, "a whole number");
  } else {
    if (absl::SimpleAtod(word, &value)) return value;
    FailAtWord(word, "a number");
  }
  return 0;
}

template <class Number>
Number GmshScanner::Binary() {
  std::array<char, sizeof(Number)> raw{};
  if (bytes_.size() - position_ < raw.size()) {
    FailCutOff();
    return 0;
  }
  position_ += bytes_.copy(raw.data(), raw.size(), position_);
  if (encoding_.swap_bytes) std::ranges::reverse(raw);
  return std::bit_cast<Number>(raw);
}

int32_t GmshScanner::TextInt() { return Text<int32_t>(); }

int64_t GmshScanner::CountLine() {
  const int64_t count = CheckedCount(Text<int64_t>());
  if (encoding_.binary) RestOfLine();
  return count;
}

int32_t GmshScanner::Int() { return encoding_.binary ? Binary<int32_t>() : TextInt(); }

int64_t GmshScanner::Size() {
  if (!encoding_.binary) return Text<int64_t>();
  return encoding_.size_bytes == 4 ? Binary<uint32_t>() : Binary<int64_t>();
}

int64_t GmshScanner::Count() { return CheckedCount(Size()); }

double GmshScanner::Real() {
  if (!encoding_.binary) return Text<double>();
  return encoding_.real_bytes == 4 ? Binary<float>() : Binary<double>();
}

int64_t GmshScanner::CheckedCount(int64_t count) {
  const int64_t left = bytes_.size() - position_;
  if (count >= 0 && count <= left) return count;
  if (count < 0) {
    FailHere(absl::StrCat("a count is ", count));
  } else {
    Fail(absl::StrCat("is cut off or damaged: $", section_, " announces ", count, " items, but only ", left,
                      " bytes follow; copy or save it again"));
  }
  return 0;
}

}  // namespace leeway
