// The part of a job's report that shows the control and the state.
#pragma once

#include "client/report/page.h"
#include "leeway/v1/service.pb.h"

namespace leeway::client {

void AddSolutionSection(const v1::FetchJobResponse& fetched, Page& page);

// Whether the problem is known to have no random inputs.
inline bool IsCertain(const v1::FetchJobResponse& fetched) {
  return fetched.has_problem() && fetched.problem().random().empty();
}

}  // namespace leeway::client
