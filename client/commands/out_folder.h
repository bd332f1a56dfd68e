// Keeping the files of different runs apart in the folder of --out.
#pragma once

#include <string>

#include "absl/status/status.h"
#include "client/commands/options.h"

namespace leeway::client {

// Each clears the folder of the files that an earlier run left under the names that this one writes. They move to
// earlier/N within it, which the user is told, or with --overwrite they are removed. Other files stay. The caller holds
// a FolderLock from then until it has written its own.

// The files of the same job stay too, and are only refreshed.
absl::Status MakeRoomForJob(const std::string& id, const Options& options);

// `reference` is the content of the file that the runs are measured against, if any. That file stays.
absl::Status MakeRoomForComparison(const std::string& reference, const Options& options);

}  // namespace leeway::client
