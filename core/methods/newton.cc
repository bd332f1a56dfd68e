// Newton's method with the true Hessian. Each step minimises the quadratic model by semismooth Newton steps.
#include <memory>

#include "base/status.h"
#include "core/methods/options.h"
#include "core/methods/proximal_newton.h"

namespace leeway {

absl::StatusOr<std::unique_ptr<Method>> MakeNewton(const MethodContext& context) {
  OptionReader read(context.problem->method().newton(), "method.newton");
  ProximalNewton::Options options{.max_cg_iterations = read.Count("max_cg_iterations")};
  RETURN_IF_ERROR(read.status());
  if (context.rule == nullptr) return NeedsRule("newton", "auto");
  options.hessian_samples = context.rule->size();
  return std::make_unique<ProximalNewton>(context, options);
}

}  // namespace leeway
