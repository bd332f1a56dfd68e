// The table of methods.
#pragma once

#include <cstdint>
#include <memory>

#include "core/methods/method.h"

namespace leeway {

struct MethodEntry {
  // As in the problem file.
  const char* name;
  // Fails with a KeyError for a bad option, or for a problem that the method does not suit.
  absl::StatusOr<std::unique_ptr<Method>> (*make)(const MethodContext& context);
  // When the problem sets no limit.
  int64_t default_iterations;
};

// The method that the problem asks for.
absl::StatusOr<MethodEntry> FindMethod(const v1::Method& method);

}  // namespace leeway
