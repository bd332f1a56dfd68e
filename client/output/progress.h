// A running job on standard error: a bar with the time left on a terminal, and a plain line now and then elsewhere.
#pragma once

#include <string>

#include "absl/time/time.h"
#include "client/output/forecast.h"
#include "leeway/v1/service.pb.h"

namespace leeway::client {

class Progress {
 public:
  // `label` starts each line. `stop` is what is known of the job's own.
  Progress(bool quiet, const v1::Stop& stop, std::string label = "");
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;
  ~Progress();

  void Update(const v1::WatchJobResponse& response);

 private:
  const bool quiet_;
  const std::string label_;
  const absl::Time start_;
  absl::Time next_;
  v1::Job::State state_ = v1::Job::STATE_RUNNING;
  v1::Metrics latest_;
  Forecast forecast_;
};

// The line for a terminal of that many columns, or the plain line for 0.
std::string ProgressLine(const std::string& label, const v1::Metrics& metrics, std::optional<double> seconds_left,
                         bool is_bound, int columns);

}  // namespace leeway::client
