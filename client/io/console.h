// Standard output and standard error. Whatever a user or a server wrote reaches a terminal as text, never as commands.
#pragma once

#include <string>

#include "absl/strings/string_view.h"

namespace leeway::client {

// One line of UTF-8, with control characters and changes of writing direction spelt out as escapes.
std::string Printable(absl::string_view text);

// Writes results to standard output as they are, at once.
void Print(absl::string_view text);

// Writes a message and a line end to standard error.
void Tell(absl::string_view message);
void Warn(absl::string_view message);

// Whether standard output is a terminal that takes colour, and NO_COLOR does not forbid it.
bool PrintsInColour();

// The width of the terminal on standard error, or 0 if there is none that can redraw a line.
int TerminalColumns();

// Shows a line on that terminal until the next one, or any other output, takes its place. "" clears it.
void ShowTransient(absl::string_view line);

}  // namespace leeway::client
