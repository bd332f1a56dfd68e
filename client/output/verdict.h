// The few plain lines with which `solve` ends.
#pragma once

#include <string>

#include "leeway/v1/service.pb.h"

namespace leeway::client {

// The result, how far to trust it, and where the files are, for a job that has ended. `files` is a sentence.
std::string VerdictText(const v1::Job& job, const std::string& files, bool in_colour);

}  // namespace leeway::client
