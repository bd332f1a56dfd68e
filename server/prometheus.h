// The server's figures, for Prometheus to scrape.
#pragma once

#include <memory>

#include "absl/status/statusor.h"
#include "server/address.h"
#include "server/jobs.h"
#include "server/limits.h"

namespace leeway::server {

// Serves /metrics until the result is destroyed, and puts the port into `address`. `jobs` outlives it.
absl::StatusOr<std::shared_ptr<void>> ServeMetrics(Address& address, const Jobs* jobs, const Limits& limits);

}  // namespace leeway::server
