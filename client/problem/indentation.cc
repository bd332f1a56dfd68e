#include "client/problem/indentation.h"

#include "absl/strings/strip.h"

namespace leeway::client {

std::string WithoutNoBreakSpacing(absl::string_view text) {
  std::string plain;
  // Of the line so far.
  bool in_indentation = true, in_brackets = false;
  int colons = 0;
  while (!text.empty()) {
    const bool after_key = plain.ends_with(':') && (colons == 1 || in_brackets);
    if ((in_indentation || after_key || (in_brackets && plain.ends_with(','))) &&
        absl::ConsumePrefix(&text, "\u00A0")) {
      plain += ' ';
      continue;
    }
    const char c = text[0];
    in_indentation = c == '\n' || (in_indentation && (c == ' ' || c == '-'));
    in_brackets = c != '\n' && (in_brackets || c == '{' || c == '[');
    colons = c == '\n' ? 0 : colons + (c == ':');
    plain += c;
    text.remove_prefix(1);
  }
  return plain;
}

std::string WithoutTabIndentation(absl::string_view text, size_t tab_width) {
  std::string plain;
  size_t line_start = 0;
  bool in_indentation = true;
  for (const char c : text) {
    if (in_indentation && c == '\t') {
      plain.append(tab_width - (plain.size() - line_start) % tab_width, ' ');
      continue;
    }
    plain += c;
    if (c == '\n') line_start = plain.size();
    in_indentation = c == '\n' || (in_indentation && (c == ' ' || c == '-'));
  }
  return plain;
}

}  // namespace leeway::client
