// The part of a job's report that shows how far the state is from the target, before and after.
#pragma once

#include "client/report/page.h"
#include "leeway/v1/service.pb.h"

namespace leeway::client {

void AddTrackingSection(const v1::FetchJobResponse& fetched, Page& page);

}  // namespace leeway::client
