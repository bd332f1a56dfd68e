// A library must not replace its program's rand(). This one swaps the state that glibc keeps behind it, for one caller
// at a time.
#include "core/rand/private_rand.h"

#include <cstdint>
#include <cstdlib>
#include <mutex>

#include "absl/cleanup/cleanup.h"

namespace leeway {

void WithPrivateRand(absl::FunctionRef<void()> work) {
  static std::mutex mutex;
  const std::lock_guard lock(mutex);
  alignas(int32_t) char state[128];
  char* const programs_state = initstate(1, state, sizeof state);
  const absl::Cleanup restore = [&] { setstate(programs_state); };
  work();
}

}  // namespace leeway
