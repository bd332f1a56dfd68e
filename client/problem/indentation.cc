#include "client/problem/indentation.h"

#include "absl/strings/strip.h"

namespace leeway::client {

std::string WithoutNoBreakIndentation(absl::string_view text) {
  std::string plain;
  for (bool in_indentation = true; !text.empty();) {
    if (in_indentation && absl::ConsumePrefix(&text, "\u00A0")) {
      plain += ' ';
      continue;
    }
    in_indentation = text[0] == '\n' || (in_indentation && (text[0] == ' ' || text[0] == '-'));
    plain += text[0];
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
