// The CSV files. They hold numbers, with 17 digits, and names from the protos, but no text of a user's.
#pragma once

#include <string>

#include "client/output/comparison.h"
#include "leeway/v1/results.pb.h"

namespace leeway::client {

// x,y[,z],control at vertices or centroids, or index,control. The solution has passed CheckSolution().
std::string ControlCsv(const v1::Solution& solution);

// A column for each field of Metrics. A cell is empty where the field is unset.
std::string HistoryHeader();
std::string HistoryRow(const v1::Metrics& metrics);

// Each method's MeanCurve().
std::string ComparisonCsv(const Comparison& comparison);

}  // namespace leeway::client
