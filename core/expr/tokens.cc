#include "core/expr/tokens.h"

#include <algorithm>
#include <bit>
#include <optional>
#include <span>
#include <string>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/strip.h"
#include "base/names.h"
#include "base/status.h"
#include "base/typed_number.h"

namespace leeway::expr {
namespace {

// An error further into the text than this shows the text from the error on.
constexpr int kLastColumnShown = 100;

// A longer symbol comes before its prefix.
constexpr absl::string_view kSymbols[] = {"**", "<=", ">=", "==", "!=", "&&", "||", "+", "*",
                                          "/",  "^",  "<",  ">",  "!",  "(",  ")",  ","};

// What people type, and what to write in its place.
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
    {";", "commas between arguments, and decimals with a point"},
    {"\u221a", "sqrt(...)"},
    {"\u00b0", "no unit, and an angle in radians"}};

using Spelling = std::pair<absl::string_view, absl::string_view>;

constexpr absl::string_view kMiddleDot = "\u00b7";
constexpr Spelling kPrintedSymbols[] = {{"\u00d7", "*"},  {kMiddleDot, "*"}, {"\u22c5", "*"},
                                        {"\u2219", "*"},  {"\u2217", "*"},   {"\u00f7", "/"},
                                        {"\u2264", "<="}, {"\u2265", ">="},  {"\u2260", "!="}};
// Pi, and the italic letters of typeset formulas.
constexpr Spelling kPrintedNames[] = {
    {"\u03c0", "pi"}, {"\U0001d70b", "pi"}, {"\U0001d465", "x"}, {"\U0001d466", "y"}, {"\U0001d467", "z"}};
constexpr Spelling kQuotes[] = {{"\"", "\""}, {"'", "'"}, {"\u201c", "\u201d"}, {"\u2018", "\u2019"}};
constexpr absl::string_view kPrintedSpaces[] = {"\u00a0", "\u2002", "\u2003", "\u2005",
                                                "\u2009", "\u200a", "\u200b", "\u202f"};
constexpr absl::string_view kSuperscriptMinus = "\u207b";
constexpr absl::string_view kSuperscriptDigits[] = {"\u2070", "\u00b9", "\u00b2", "\u00b3", "\u2074",
                                                    "\u2075", "\u2076", "\u2077", "\u2078", "\u2079"};

// The functions that take several arguments, here or in other languages.
constexpr absl::string_view kCallsWithCommas[] = {"atan", "atan2", "if", "log", "max", "min", "region"};

bool IsContinuationByte(char c) { return (c & 0xC0) == 0x80; }
bool IsDigit(char c) { return absl::ascii_isdigit(c); }
bool IsNameCharacter(char c) { return absl::ascii_isalnum(c) || c == '_'; }

size_t SkipWhile(absl::string_view text, size_t from, bool (*matches)(char)) {
  while (from < text.size() && matches(text[from])) ++from;
  return from;
}

// The place in `options` of the one that is taken off the start of `text`.
std::optional<int> ConsumeOneOf(absl::string_view& text, std::span<const absl::string_view> options) {
  for (int i = 0; i < std::ssize(options); ++i) {
    if (absl::ConsumePrefix(&text, options[i])) return i;
  }
  return std::nullopt;
}

absl::string_view WithoutLeadingSpace(absl::string_view text) {
  do {
    text = absl::StripLeadingAsciiWhitespace(text);
  } while (ConsumeOneOf(text, kPrintedSpaces));
  return text;
}

bool StartsWithDigit(absl::string_view text) { return !text.empty() && IsDigit(text[0]); }
size_t SignLength(absl::string_view text) { return absl::StartsWith(text, "+") ? 1 : MinusLength(text); }

// Takes in every mark, so that 1.2.3 and 1,234.5 are each one bad number.
size_t NumberLength(absl::string_view text, bool with_commas) {
  const auto is_digit_or_point = [](char c) { return IsDigit(c) || c == '.'; };
  size_t mantissa = SkipWhile(text, 0, is_digit_or_point);
  while (with_commas && text.substr(mantissa, 1) == "," && StartsWithDigit(text.substr(mantissa + 1))) {
    mantissa = SkipWhile(text, mantissa + 1, is_digit_or_point);
  }
  if (mantissa + 1 >= text.size() || absl::ascii_tolower(text[mantissa]) != 'e') return mantissa;
  const size_t digits = mantissa + 1 + SignLength(text.substr(mantissa + 1));
  const size_t end = SkipWhile(text, digits, IsDigit);
  return end > digits ? end : mantissa;
}

std::optional<Token> SuperscriptAt(absl::string_view rest) {
  absl::string_view after = rest;
  const double sign = absl::ConsumePrefix(&after, kSuperscriptMinus) ? -1 : 1;
  const size_t before_digits = after.size();
  double value = 0;
  while (const std::optional<int> digit = ConsumeOneOf(after, kSuperscriptDigits)) value = 10 * value + *digit;
  if (after.size() == before_digits) return std::nullopt;
  return Token{.kind = Token::kSuperscript, .text = rest.substr(0, rest.size() - after.size()), .value = sign * value};
}

// Why what comes right after a number leaves that number in doubt, or "".
absl::string_view DoubtAfterNumber(absl::string_view after) {
  // 1d-3 is Fortran's 1e-3.
  if (!after.empty() && absl::StrContains("deDE", after[0]) && SignLength(after.substr(1)) > 0) {
    return "this may be an exponent or a product; write it like 2e-3, or with *";
  }
  if (!absl::ConsumePrefix(&after, kMiddleDot) || !StartsWithDigit(after)) return "";
  const bool power_of_ten = absl::ConsumePrefix(&after, "10") && (absl::StartsWith(after, "^") || SuperscriptAt(after));
  return power_of_ten ? "" : "this dot may be a decimal point or a product; write . or *";
}

// Copying from print often flattens 10^-4 into 10-4 with a printed minus, and 2 x 10^3 into 2 x 103 with a printed
// sign.
bool MayBeFlattenedPower(const std::vector<Token>& before, const Token& token, absl::string_view after) {
  absl::string_view exponent = token.text;
  if (token.kind != Token::kNumber || !absl::ConsumePrefix(&exponent, "10")) return false;
  const bool after_printed_times = !before.empty() && before.back().Is("*") && before.back().text.size() > 1;
  if (!exponent.empty()) {
    return after_printed_times && exponent.size() <= 2 && exponent[0] != '0' && std::ranges::all_of(exponent, IsDigit);
  }
  const size_t minus = MinusLength(after);
  return minus > 0 && StartsWithDigit(after.substr(minus)) && (minus > 1 || after_printed_times);
}

// A letter from print is a whole name, where one in ASCII may be a part of a name or call a function.
bool IsPrintedName(const Token& token) { return token.kind == Token::kName && token.text != token.meaning; }

bool ImplyProduct(const Token& left, const Token& right) {
  if (left.text.end() != right.text.begin() || !(right.kind == Token::kName || right.Is("("))) return false;
  return left.kind == Token::kNumber || left.kind == Token::kSuperscript || left.Is(")") || IsPrintedName(left) ||
         (left.kind == Token::kName && IsPrintedName(right));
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

// In this and the next, the token is at the start of `rest`, which is the end of `text`.
absl::StatusOr<Token> NumberAt(absl::string_view text, absl::string_view rest, bool with_commas) {
  const absl::string_view typed = rest.substr(0, NumberLength(rest, with_commas));
  const std::optional<TypedNumber> number = ReadTypedNumber(typed);
  if (!number) {
    const bool well_formed = std::ranges::count(typed, '.') + std::ranges::count(typed, ',') <= 1;
    return ErrorAt(text, rest,
                   absl::StrCat(Quote(typed), well_formed ? " is too large; numbers go up to 1.79e308"
                                                          : " is not a number; write one like 1234.5 or 2e-3"));
  }
  if (number->has_doubtful_comma()) return ErrorAt(text, rest, DoubtfulCommaAdvice(typed));
  const absl::string_view after = rest.substr(typed.size());
  if (const absl::string_view doubt = DoubtAfterNumber(after); !doubt.empty()) return ErrorAt(text, after, doubt);
  return Token{.kind = Token::kNumber, .text = typed, .value = number->value};
}

absl::StatusOr<Token> TokenAt(absl::string_view text, absl::string_view rest, bool with_commas) {
  if (StartsWithDigit(absl::StripPrefix(rest, "."))) return NumberAt(text, rest, with_commas);
  if (IsNameCharacter(rest[0])) {
    const absl::string_view name = rest.substr(0, SkipWhile(rest, 0, IsNameCharacter));
    return Token{Token::kName, name, name};
  }
  if (const size_t length = MinusLength(rest)) return Token{Token::kSymbol, rest.substr(0, length), "-"};
  for (const absl::string_view symbol : kSymbols) {
    if (absl::StartsWith(rest, symbol)) return Token{Token::kSymbol, rest.substr(0, symbol.size()), symbol};
  }
  for (const auto& [opening, closing] : kQuotes) {
    if (!absl::StartsWith(rest, opening)) continue;
    const size_t close = rest.find(closing, opening.size());
    if (close == absl::string_view::npos) return ErrorAt(text, rest, "this quote is never closed");
    return Token{Token::kString, rest.substr(0, close + closing.size()), rest.substr(0, close).substr(opening.size())};
  }
  for (const auto& [printed, symbol] : kPrintedSymbols) {
    if (absl::StartsWith(rest, printed)) return Token{Token::kSymbol, rest.substr(0, printed.size()), symbol};
  }
  for (const auto& [printed, name] : kPrintedNames) {
    if (absl::StartsWith(rest, printed)) return Token{Token::kName, rest.substr(0, printed.size()), name};
  }
  if (const std::optional<Token> superscript = SuperscriptAt(rest)) return *superscript;
  return ErrorAt(text, rest, UnexpectedCharacter(rest));
}

}  // namespace

absl::StatusOr<std::vector<Token>> Tokenize(absl::string_view text) {
  std::vector<Token> tokens;
  // For the whole text and for each open parenthesis: whether a comma there can only be a decimal mark.
  std::vector<bool> with_commas = {true};
  absl::string_view rest = WithoutLeadingSpace(text);
  while (!rest.empty()) {
    ASSIGN_OR_RETURN(const Token token, TokenAt(text, rest, with_commas.back()));
    if (MayBeFlattenedPower(tokens, token, rest.substr(token.text.size()))) {
      return ErrorAt(text, rest,
                     "this may be a power of ten that lost its superscript; write it like 5e-4, or with * and -");
    }
    if (!tokens.empty() && ImplyProduct(tokens.back(), token))
      tokens.push_back({Token::kSymbol, rest.substr(0, 0), "*"});
    if (token.Is("("))
      with_commas.push_back(tokens.empty() || std::ranges::count(kCallsWithCommas, tokens.back().meaning) == 0);
    if (token.Is(")") && with_commas.size() > 1) with_commas.pop_back();
    tokens.push_back(token);
    rest = WithoutLeadingSpace(rest.substr(token.text.size()));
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
  const std::string context = column <= kLastColumnShown || offset == text.size()
                                  ? absl::StrCat(" of ", Quote(text))
                                  : absl::StrCat(", at ", Quote(text.substr(offset)));
  return absl::InvalidArgumentError(absl::StrCat("column ", column, context, ": ", what));
}

}  // namespace leeway::expr
