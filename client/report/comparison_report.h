// The report of `compare`.
#pragma once

#include "client/output/comparison.h"
#include "client/report/page.h"
#include "leeway/v1/problem.pb.h"

namespace leeway::client {

Report ComparisonReport(const Comparison& comparison, const v1::Problem& problem);

}  // namespace leeway::client
