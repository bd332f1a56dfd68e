// For a library that draws from rand(), where a draw by any other thread would change its result.
#pragma once

#include "absl/functional/function_ref.h"

namespace leeway {

// Calls `work` with a fresh generator behind rand() and srand(), and leaves the program's own as it was. Thread-safe.
// Our programs link core/rand for it, and other people's get library/private_rand.cc.
void WithPrivateRand(absl::FunctionRef<void()> work);

}  // namespace leeway
