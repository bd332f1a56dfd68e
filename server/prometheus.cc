#include "server/prometheus.h"

#include <prometheus/collectable.h>
#include <prometheus/exposer.h>
#include <prometheus/metric_family.h>

#include "absl/strings/str_cat.h"

namespace leeway::server {
namespace {

using prometheus::MetricFamily;
using prometheus::MetricType;

MetricFamily OneValue(const char* name, const char* help, MetricType type, double value) {
  return {name, help, type, {{.counter = {value}, .gauge = {value}}}};
}

// Looks at the jobs when it is scraped, so it costs them nothing in between.
class JobFigures final : public prometheus::Collectable {
 public:
  JobFigures(const Jobs* jobs, const Limits& limits) : jobs_(jobs), limits_(limits) {}

  std::vector<MetricFamily> Collect() const override {
    MetricFamily by_state{"leeway_jobs", "Jobs, by state.", MetricType::Gauge};
    std::map<v1::Job::State, int64_t> counts = jobs_->CountByState();
    for (int number = v1::Job::STATE_QUEUED; number <= v1::Job::State_MAX; ++number) {
      const auto state = static_cast<v1::Job::State>(number);
      by_state.metric.push_back({.label = {{"state", StateName(state)}}, .gauge = {1.0 * counts[state]}});
    }
    const Scheduler::Load load = jobs_->load();
    return {
        by_state,
        OneValue("leeway_turns_running", "Jobs and evaluations at work.", MetricType::Gauge, load.running),
        OneValue("leeway_turns_waiting", "Jobs and evaluations waiting for room.", MetricType::Gauge, load.waiting),
        OneValue("leeway_turns_total", "Turns that have ended.", MetricType::Counter, load.finished),
        OneValue("leeway_memory_reserved_bytes", "Memory set aside for work.", MetricType::Gauge, load.reserved_bytes),
        OneValue("leeway_memory_limit_bytes", "The most that is set aside.", MetricType::Gauge, limits_.memory_bytes),
    };
  }

 private:
  const Jobs* jobs_;
  Limits limits_;
};

struct MetricsEndpoint {
  MetricsEndpoint(const std::string& address, const Jobs* jobs, const Limits& limits)
      : figures(std::make_shared<JobFigures>(jobs, limits)), exposer(address, /*num_threads=*/2) {
    exposer.RegisterCollectable(figures);
  }

  std::shared_ptr<JobFigures> figures;
  prometheus::Exposer exposer;
};

}  // namespace

absl::StatusOr<std::shared_ptr<void>> ServeMetrics(Address& address, const Jobs* jobs, const Limits& limits) {
  try {
    auto endpoint = std::make_shared<MetricsEndpoint>(address.Target(), jobs, limits);
    address.port = endpoint->exposer.GetListeningPorts().at(0);
    return std::shared_ptr<void>(std::move(endpoint));
  } catch (const std::exception&) {
    return absl::UnavailableError(absl::StrCat("cannot serve metrics on ", address.ToString(), "; is it in use?"));
  }
}

}  // namespace leeway::server
