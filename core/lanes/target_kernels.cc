#include "core/lanes/lanes.h"

// clang-format off
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/lanes/target_kernels.cc"
#include <hwy/foreach_target.h>
#include "core/lanes/vector-inl.h"
// clang-format on

HWY_BEFORE_NAMESPACE();
namespace leeway::HWY_NAMESPACE {

int LaneCount() { return static_cast<int>(hn::Lanes(Tag())); }
const char* InstructionSet() { return hwy::TargetName(HWY_TARGET); }

}  // namespace leeway::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace leeway {

HWY_EXPORT(LaneCount);
HWY_EXPORT(InstructionSet);

int LaneCount() { return HWY_DYNAMIC_DISPATCH(LaneCount)(); }
const char* InstructionSet() { return HWY_DYNAMIC_DISPATCH(InstructionSet)(); }
std::vector<int64_t> AvailableInstructionSets() { return hwy::SupportedAndGeneratedTargets(); }

}  // namespace leeway
#endif
