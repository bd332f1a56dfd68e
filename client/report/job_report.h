// The report of one job, in whatever state it is.
#pragma once

#include "client/report/history.h"
#include "client/report/page.h"
#include "leeway/v1/service.pb.h"

namespace leeway::client {

// The solution has passed CheckSolution(). What was not fetched, or not measured, is left out with a word on why.
Report JobReport(const v1::FetchJobResponse& fetched, const History& history);

}  // namespace leeway::client
