// Results in plain words, for when there is no --json. Each function returns whole lines, safe for a terminal.
#pragma once

#include <span>
#include <string>

#include "client/output/comparison.h"
#include "leeway/v1/service.pb.h"

namespace leeway::client {

// "converged: <reason>".
std::string StateLine(const v1::Job& job);
std::string JobText(const v1::Job& job);
std::string JobsText(std::span<const v1::Job> jobs);

std::string MetricsHeading();
std::string MetricsText(const v1::Metrics& metrics);

std::string CheckText(const v1::CreateJobResponse& response);
std::string EvaluationText(const v1::Evaluation& evaluation);
std::string ComparisonText(const Comparison& comparison);
std::string ServerInfoText(const v1::GetServerInfoResponse& info);

}  // namespace leeway::client
