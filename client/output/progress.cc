#include "client/output/progress.h"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "absl/time/clock.h"
#include "client/io/console.h"
#include "client/output/format.h"

namespace leeway::client {
namespace {

constexpr int kBarWidth = 16;
constexpr absl::Duration kRedrawInterval = absl::Milliseconds(100);
// Plain lines come at a fifth of the time so far, within these bounds.
constexpr absl::Duration kShortestLineInterval = absl::Seconds(1);
constexpr absl::Duration kLongestLineInterval = absl::Minutes(1);

std::string Bar(double seconds, std::optional<double> seconds_left) {
  const double share = seconds_left && seconds > 0 ? seconds / (seconds + *seconds_left) : 0;
  const int filled = std::clamp(static_cast<int>(share * kBarWidth), 0, kBarWidth);
  return absl::StrFormat("[%s%s] %3.0f%%", std::string(filled, '#'), std::string(kBarWidth - filled, '-'),
                         std::floor(100 * share));
}

}  // namespace

std::string ProgressLine(const std::string& label, const v1::Metrics& metrics, std::optional<double> seconds_left,
                         bool is_bound, int columns) {
  // In order of importance, since a narrow terminal drops the last.
  std::vector<std::string> parts = {absl::StrCat("iteration ", metrics.iteration())};
  if (metrics.has_stationarity()) parts.push_back(absl::StrFormat("stationarity %.1e", metrics.stationarity()));
  if (metrics.has_objective()) parts.push_back(absl::StrFormat("objective %.7g", metrics.objective()));
  // After the last iteration the control is still to be evaluated, and perhaps verified.
  const std::string left =
      seconds_left > 0 ? absl::StrCat(is_bound ? "at most " : "about ", Duration(std::ceil(*seconds_left)), " left")
                       : "finishing";
  if (columns == 0) {
    parts.push_back(Duration(metrics.seconds()) + " so far");
    if (seconds_left > 0) parts.push_back(left);
    return absl::StrCat(label, label.empty() ? "" : ": ", absl::StrJoin(parts, ", "));
  }
  if (seconds_left) parts.insert(parts.begin(), left);
  std::string line = absl::StrCat(label, label.empty() ? "" : " ", Bar(metrics.seconds(), seconds_left));
  for (const std::string& part : parts) {
    if (line.size() + 2 + part.size() >= columns) break;
    absl::StrAppend(&line, "  ", part);
  }
  return line.substr(0, columns - 1);
}

Progress::Progress(bool quiet, const v1::Stop& stop, std::string label)
    : quiet_(quiet), label_(std::move(label)), start_(absl::Now()), forecast_(stop.sample_gradients()) {}

Progress::~Progress() { ShowTransient(""); }

void Progress::Update(const v1::WatchJobResponse& response) {
  if (quiet_) return;
  const v1::Job& job = response.job();
  for (const v1::Metrics& metrics : response.metrics()) forecast_.Add(metrics);
  if (!response.metrics().empty()) latest_ = *response.metrics().rbegin();
  if (std::exchange(state_, job.state()) != job.state() && state_ == v1::Job::STATE_PAUSED) {
    Tell(job.reason().empty() ? absl::StrCat("The job is paused; `leeway resume ", job.id(), "` lets it go on.")
                              : absl::StrCat("The job is paused: ", job.reason()));
  }

  const int columns = TerminalColumns();
  const absl::Time now = absl::Now();
  if (latest_.iteration() == 0) {
    const std::string doing = state_ == v1::Job::STATE_RUNNING ? "setting up" : StateName(state_);
    if (columns > 0)
      ShowTransient(absl::StrCat(label_, label_.empty() ? "" : " ", doing, "...").substr(0, columns - 1));
    return;
  }
  const std::optional<double> seconds_left = forecast_.SecondsLeft(job.summary());
  if (now < next_ && !(columns > 0 && seconds_left == 0)) return;
  const std::string line = ProgressLine(label_, latest_, seconds_left, forecast_.IsBound(job.summary()), columns);
  if (columns > 0) {
    ShowTransient(line);
    next_ = now + kRedrawInterval;
  } else {
    Tell(line);
    next_ = now + std::clamp((now - start_) / 5, kShortestLineInterval, kLongestLineInterval);
  }
}

}  // namespace leeway::client
