// Running a test on every instruction set that this CPU has.
#pragma once

#include <gtest/gtest.h>
#include <hwy/targets.h>

#include <functional>

#include "absl/cleanup/cleanup.h"
#include "core/lanes/lanes.h"

namespace leeway {

// LaneCount() differs between the calls, so `test` must make all its objects itself.
inline void ForEachInstructionSet(const std::function<void()>& test) {
  const absl::Cleanup restore = [] { hwy::SetSupportedTargetsForTest(0); };
  for (const int64_t target : AvailableInstructionSets()) {
    hwy::SetSupportedTargetsForTest(target);
    SCOPED_TRACE(InstructionSet());
    test();
  }
}

}  // namespace leeway
