// What --json prints. Integers are numbers, doubles keep every bit, zeros are present and what is unset is absent.
// Each function returns a whole document with its line end.
#pragma once

#include <span>
#include <string>

#include "absl/status/statusor.h"
#include "client/output/comparison.h"
#include "leeway/v1/service.pb.h"

namespace leeway::client {

// The job's own fields and those of its summary, side by side.
std::string JobJson(const v1::Job& job);
std::string JobsJson(std::span<const v1::Job> jobs);
std::string DeletedJson(const std::string& id);
// The id in what JobJson wrote, or "" if `text` is something else.
std::string IdInJobJson(const std::string& text);

// On one line.
std::string MetricsJson(const v1::Metrics& metrics);

// The description, with `gradient_check` if there was one.
std::string CheckJson(const v1::CreateJobResponse& response);
std::string EvaluationJson(const v1::Evaluation& evaluation);
std::string ComparisonJson(const Comparison& comparison);
std::string ServerInfoJson(const v1::GetServerInfoResponse& info);
std::string CreatedFileJson(const std::string& path);

// Unlike the rest, in protobuf's own JSON mapping, which any gRPC client reads.
absl::StatusOr<std::string> ProblemJson(const v1::Problem& problem);

}  // namespace leeway::client
