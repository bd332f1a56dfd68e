// leewayd. Exit status: 0 after a clean stop, 1 if it could not start, 2 for a usage error.
#include <cstdio>
#include <cstdlib>
#include <string>
#include <vector>

#include "absl/strings/str_format.h"
#include "core/model/executor.h"
#include "server/guard.h"
#include "server/options.h"
#include "server/serve.h"

int main(int argc, char** argv) {
  using namespace leeway::server;
  const std::vector<std::string> arguments(argv + 1, argv + argc);
  if (const std::string text = HelpOrVersion(arguments, "leewayd"); !text.empty()) {
    std::fputs(text.c_str(), stdout);
    return 0;
  }
  const absl::StatusOr<Options> options =
      Guarded([&] { return ParseOptions(arguments, InspectMachine(), std::getenv("LEEWAY_TOKEN")); });
  if (!options.ok()) {
    absl::FPrintF(stderr, "leewayd: %s\n", options.status().message());
    return 2;
  }
  SetLogLevel(options->log_level);
  PrepareProcess(*options);
  const absl::Status status = Guarded([&] { return Serve(*options, *leeway::MakeThreadExecutor(options->threads)); });
  if (!status.ok()) absl::FPrintF(stderr, "leewayd: %s\n", status.message());
  return status.ok() ? 0 : 1;
}
