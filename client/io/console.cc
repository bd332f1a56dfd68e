#include "client/io/console.h"

#include <sys/ioctl.h>
#include <unistd.h>

#include <cstdio>
#include <cstdlib>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_split.h"
#include "base/encoding.h"

namespace leeway::client {
namespace {

constexpr int kUsualColumns = 80;

void Write(std::FILE* stream, absl::string_view text) {
  std::fwrite(text.data(), 1, text.size(), stream);
  std::fflush(stream);
}

bool IsCapableTerminal(int descriptor) {
  const char* kind = std::getenv("TERM");
  return isatty(descriptor) != 0 && (kind == nullptr || absl::string_view(kind) != "dumb");
}

bool ChangesDirection(int code) { return (code >= 0x202A && code <= 0x202E) || (code >= 0x2066 && code <= 0x2069); }

}  // namespace

std::string Printable(absl::string_view text) {
  const std::string valid = ToUtf8(text);
  const auto byte = [&](size_t i) { return static_cast<unsigned char>(valid[i]); };
  std::string shown;
  for (size_t i = 0; i < valid.size(); ++i) {
    const int punctuation = byte(i) == 0xE2 ? 0x2000 | (byte(i + 1) & 0x3F) << 6 | (byte(i + 2) & 0x3F) : 0;
    if (byte(i) < 0x20 || byte(i) == 0x7F) {
      absl::StrAppendFormat(&shown, "\\x%02x", byte(i));
    } else if (byte(i) == 0xC2 && byte(i + 1) < 0xA0) {
      absl::StrAppendFormat(&shown, "\\x%02x", byte(++i));
    } else if (ChangesDirection(punctuation)) {
      absl::StrAppendFormat(&shown, "\\u%04x", punctuation);
      i += 2;
    } else {
      shown += valid[i];
    }
  }
  return shown;
}

void Print(absl::string_view text) {
  ShowTransient("");
  Write(stdout, text);
}

void Tell(absl::string_view message) {
  ShowTransient("");
  for (const absl::string_view line : absl::StrSplit(message, '\n')) Write(stderr, Printable(line) + "\n");
}

void Warn(absl::string_view message) { Tell(absl::StrCat("warning: ", message)); }

bool PrintsInColour() {
  const char* no_colour = std::getenv("NO_COLOR");
  return (no_colour == nullptr || *no_colour == '\0') && IsCapableTerminal(STDOUT_FILENO);
}

int TerminalColumns() {
  if (!IsCapableTerminal(STDERR_FILENO)) return 0;
  winsize size{};
  return ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0 ? size.ws_col : kUsualColumns;
}

void ShowTransient(absl::string_view line) {
  // Spaces rub out the last line, so that NO_COLOR leaves no escape sequence at all.
  static size_t shown = 0;
  const std::string blanks(shown > line.size() ? shown - line.size() : 0, ' ');
  if (shown > 0 || !line.empty()) Write(stderr, absl::StrCat("\r", line, blanks, line.empty() ? "\r" : ""));
  shown = line.size();
}

}  // namespace leeway::client
