// What the command line says.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "client/rpc/endpoint.h"

namespace leeway::client {

// Empty strings are not given.
struct Options {
  ServerOptions server;
  std::optional<int> threads;
  std::vector<std::string> overrides;
  bool json = false;
  bool quiet = false;

  std::string file;
  std::string id;
  std::string out;
  bool overwrite = false;

  // init
  std::string template_name = "heat";
  // check
  bool gradient = false;
  // evaluate
  std::string control;
  // submit
  bool paused = false;
  // step
  int64_t steps = 1;
  // watch
  int64_t from = 0;
  bool no_wait = false;
  // resume
  std::optional<int64_t> iterations;
  std::optional<double> tolerance;
  std::optional<double> seconds;
  // resume and compare
  std::optional<int64_t> sample_gradients;
  // compare
  std::vector<std::string> methods;
  int runs = 3;
  std::string reference;
};

}  // namespace leeway::client
