// leeway: the command line client.
#include <cstdio>
#include <cstdlib>

#include "client/commands/command_line.h"

int main(int argc, char** argv) {
  const int status = leeway::client::RunCommandLine(argc, argv);
  std::fflush(nullptr);
  std::_Exit(status);  // gRPC's threads still run, and must not see static objects destroyed.
}
