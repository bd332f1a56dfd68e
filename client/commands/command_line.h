// The command line's grammar and help.
#pragma once

namespace leeway::client {

// Parses the arguments, runs the command and returns the exit status.
int RunCommandLine(int argc, char** argv);

}  // namespace leeway::client
