// Checks an objective's gradient against its values.
#pragma once

#include "absl/status/statusor.h"
#include "core/model/model.h"
#include "core/random/philox.h"
#include "leeway/v1/results.pb.h"

namespace leeway {

// Looks at the smooth part f at a random control near `near`, along a random direction. The test passes if the
// remainder |f(u + h d) - f(u) - h grad f(u) . d| falls like h^2 until it reaches the rounding error of f.
absl::StatusOr<v1::GradientCheck> TaylorTest(Model& model, const v1::Risk& risk, const Batch& batch, const Vector& near,
                                             const StreamKey& key);

}  // namespace leeway
