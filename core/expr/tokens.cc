#include "core/expr/tokens.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <string>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "base/names.h"
#include "base/status.h"

namespace leeway::expr {
namespace {

// An error further into the text than this shows the text from the error on.
constexpr int kLastColumnShown = 100;

// A longer symbol comes before its prefix.
constexpr absl::string_view kSymbols[] = {"**", "<=", ">=", "==", "!=", "&&", "||", "+", "-",
                                          "*",  "/",  "^",  "<",  ">",  "!",  "(",  ")", ","};

// What people type or paste, and what to write in its place.
constexpr std::pair<absl::string_view, absl::string_view> kMistypedSymbols[] = {
    {"=", "== to compare, or <= or >="},
    {"&", "&&"},
    {"|", "|| for \"or\", or abs(...)"},
    {"[", "("},
    {"{", "("},
    {"]", ")"},
    {"}", ")"},
    {"?", "if(condition, a, b)"},
    {"%", "a - b*floor(a/b) for a remainder"},
    {"\u2212", "-"},
    {"\u2013", "-"},
    {"\u00d7", "*"},
    {"\u00b7", "*"},
    {"\u03c0", "pi"},
    {"\u00b2", "^2"},
    {"\u00b3", "^3"},
    {"\u2264", "<="},
    {"\u2265", ">="},
    {"\u2260", "!="},
    {"\u201c", "a straight quote"},
    {"\u201d", "a straight quote"},
    {"\u00a0", "an ordinary space"}};

bool IsContinuationByte(char c) { return (c & 0xC0) == 0x80; }
bool IsDigit(char c) { return absl::ascii_isdigit(c); }
bool IsNameCharacter(char c) { return absl::ascii_isalnum(c) || c == '_'; }

size_t SkipWhile(absl::string_view text, size_t from, bool (*matches)(char)) {
  while (from < text.size() && matches(text[from])) ++from;
  return from;
}

// Takes in every point, so that 1.2.3 is one bad number.
size_t NumberLength(absl::string_view text) {
  const size_t mantissa = SkipWhile(text, 0, [](char c) { return IsDigit(c) || c == '.'; });
  if (mantissa + 1 >= text.size() || absl::ascii_tolower(text[mantissa]) != 'e') return mantissa;
  const size_t digits = mantissa + (text[mantissa + 1] == '+' || text[mantissa + 1] == '-' ? 2 : 1);
  const size_t end = SkipWhile(text, digits, IsDigit);
  return end > digits ? end : mantissa;
}

// Names the first character. The code point tells apart those that look alike or cannot be seen.
std::string DescribeCharacter(absl::string_view text) {
  const auto lead = static_cast<unsigned char>(text[0]);
  if (absl::ascii_isascii(lead)) return absl::StrCat("character ", Quote(text.substr(0, 1)));
  const int length = std::countl_one(lead);
  if (length < 2 || length > 4 || SkipWhile(text, 1, IsContinuationByte) != length) {
    return absl::StrFormat("byte 0x%02X, which is not UTF-8", lead);
  }
  unsigned code_point = lead & (0x7FU >> length);
  for (int i = 1; i < length; ++i) code_point = (code_point << 6) | (text[i] & 0x3F);
  return absl::StrFormat("non-ASCII character %s (U+%04X)", Quote(text.substr(0, length)), code_point);
}

std::string UnexpectedCharacter(absl::string_view rest) {
  const std::string what = absl::StrCat("unexpected ", DescribeCharacter(rest));
  for (const auto& [typed, meant] : kMistypedSymbols) {
    if (absl::StartsWith(rest, typed)) return absl::StrCat(what, "; write ", meant);
  }
  return absl::StrCat(what, "; expected a number, a name, an operator or a parenthesis");
}

// The token at the start of `rest`, which is the end of `text`.
absl::StatusOr<Token> FirstToken(absl::string_view text, absl::string_view rest) {
  if (IsDigit(rest[0]) || (rest[0] == '.' && rest.size() > 1 && IsDigit(rest[1]))) {
    Token number{Token::kNumber, rest.substr(0, NumberLength(rest))};
    if (!absl::SimpleAtod(number.text, &number.value)) {
      return ErrorAt(text, rest, absl::StrCat(Quote(number.text), " is not a number; write one like 1.5 or 2e-3"));
    }
    if (std::isinf(number.value)) {
      return ErrorAt(text, rest, absl::StrCat(Quote(number.text), " is too large; numbers go up to 1.79e308"));
    }
    return number;
  }
  if (IsNameCharacter(rest[0])) return Token{Token::kName, rest.substr(0, SkipWhile(rest, 0, IsNameCharacter))};
  if (rest[0] == '"' || rest[0] == '\'') {
    const size_t close = rest.find(rest[0], 1);
    if (close == absl::string_view::npos) return ErrorAt(text, rest, "this quote is never closed");
    return Token{Token::kString, rest.substr(0, close + 1)};
  }
  for (const absl::string_view symbol : kSymbols) {
    if (absl::StartsWith(rest, symbol)) return Token{Token::kSymbol, rest.substr(0, symbol.size())};
  }
  return ErrorAt(text, rest, UnexpectedCharacter(rest));
}

}  // namespace

absl::StatusOr<std::vector<Token>> Tokenize(absl::string_view text) {
  std::vector<Token> tokens;
  absl::string_view rest = absl::StripLeadingAsciiWhitespace(text);
  while (!rest.empty()) {
    ASSIGN_OR_RETURN(const Token token, FirstToken(text, rest));
    tokens.push_back(token);
    rest = absl::StripLeadingAsciiWhitespace(rest.substr(token.text.size()));
  }
  tokens.push_back({Token::kEnd, rest});
  return tokens;
}

bool IsIdentifier(absl::string_view text) {
  return !text.empty() && !IsDigit(text[0]) && std::ranges::all_of(text, IsNameCharacter);
}

absl::Status ErrorAt(absl::string_view text, absl::string_view part, absl::string_view what) {
  const size_t offset = part.data() - text.data();
  const size_t column = 1 + offset - std::ranges::count_if(text.substr(0, offset), IsContinuationByte);
  const std::string context = column <= kLastColumnShown || part.empty()
                                  ? absl::StrCat(" of ", Quote(text))
                                  : absl::StrCat(", at ", Quote(text.substr(offset)));
  return absl::InvalidArgumentError(absl::StrCat("column ", column, context, ": ", what));
}

}  // namespace leeway::expr
