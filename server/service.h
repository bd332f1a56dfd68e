// leeway.v1.LeewayService: each call is checked, handed to the jobs, and its answer converted.
#pragma once

#include <memory>

#include "server/jobs.h"
#include "server/limits.h"

namespace grpc {
class Service;
}

namespace leeway::server {

// `jobs` outlives the service.
std::shared_ptr<grpc::Service> MakeService(Jobs* jobs, const Limits& limits);

}  // namespace leeway::server
