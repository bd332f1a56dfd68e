// Limited-memory BFGS. Each step minimises the quasi-Newton model together with the l1 term and the bounds, which takes
// no solves. The l2 term is known, so the secants model only the rest.
#include <memory>

#include "base/status.h"
#include "core/methods/options.h"
#include "core/methods/proximal_newton.h"

namespace leeway {
namespace {

// The work of a step grows with the square of the memory.
constexpr int64_t kMaxLbfgsMemory = 256;

}  // namespace

absl::StatusOr<std::unique_ptr<Method>> MakeLbfgs(const MethodContext& context) {
  OptionReader read(context.problem->method().lbfgs(), "method.lbfgs");
  const ProximalNewton::Options options{.memory = read.Count("memory", 1, kMaxLbfgsMemory).value_or(10)};
  RETURN_IF_ERROR(read.status());
  if (context.rule == nullptr) return NeedsRule("lbfgs", "auto");
  return std::make_unique<ProximalNewton>(context, options);
}

}  // namespace leeway
