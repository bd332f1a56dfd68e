// Replaces rand() and srand() in the whole program, since gRPC and others draw from them on threads of their own. A
// thread inside WithPrivateRand() gets its own generator, and every other caller the C library's as before.
#include "core/rand/private_rand.h"

#include <cstdlib>
#include <random>

#include "absl/cleanup/cleanup.h"

namespace leeway {
namespace {

thread_local std::minstd_rand* private_generator = nullptr;

}  // namespace

void WithPrivateRand(absl::FunctionRef<void()> work) {
  std::minstd_rand generator;
  private_generator = &generator;
  const absl::Cleanup restore = [] { private_generator = nullptr; };
  work();
}

}  // namespace leeway

extern "C" int rand() noexcept {
  return static_cast<int>(leeway::private_generator != nullptr ? (*leeway::private_generator)() : random());
}

extern "C" void srand(unsigned seed) noexcept {
  if (leeway::private_generator == nullptr) srandom(seed);
}
