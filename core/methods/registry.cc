#include "core/methods/registry.h"

#include "base/status.h"

namespace leeway {

using MethodMaker = absl::StatusOr<std::unique_ptr<Method>>(const MethodContext& context);

// Each is defined in its method's own file.
MethodMaker MakeAuto;
MethodMaker MakeNewton;
MethodMaker MakeLbfgs;
MethodMaker MakePgd;
MethodMaker MakeCg;
MethodMaker MakeAdmm;
MethodMaker MakePsg;
MethodMaker MakeSpg;
MethodMaker MakeSsg;
MethodMaker MakeAdasg;
MethodMaker MakeSvrg;
MethodMaker MakeSaga;
MethodMaker MakeAdaptiveSampling;

namespace {

struct RegistryRow {
  v1::Method::KindCase kind;
  MethodEntry entry;
};

constexpr RegistryRow kRegistry[] = {
    {v1::Method::kAuto, {"auto", MakeAuto, 1000}},
    {v1::Method::kNewton, {"newton", MakeNewton, 500}},
    {v1::Method::kLbfgs, {"lbfgs", MakeLbfgs, 2000}},
    {v1::Method::kPgd, {"pgd", MakePgd, 5000}},
    {v1::Method::kCg, {"cg", MakeCg, 5000}},
    {v1::Method::kAdmm, {"admm", MakeAdmm, 200}},
    {v1::Method::kPsg, {"psg", MakePsg, 5000}},
    {v1::Method::kSpg, {"spg", MakeSpg, 200}},
    {v1::Method::kSsg, {"ssg", MakeSsg, 200}},
    {v1::Method::kAdasg, {"adasg", MakeAdasg, 200}},
    {v1::Method::kSvrg, {"svrg", MakeSvrg, 200}},
    {v1::Method::kSaga, {"saga", MakeSaga, 50000}},
    {v1::Method::kAdaptiveSampling, {"adaptive_sampling", MakeAdaptiveSampling, 2000}},
};

}  // namespace

absl::StatusOr<MethodEntry> FindMethod(const v1::Method& method) {
  const v1::Method::KindCase kind =
      method.kind_case() == v1::Method::KIND_NOT_SET ? v1::Method::kAuto : method.kind_case();
  for (const RegistryRow& row : kRegistry) {
    if (row.kind == kind) return row.entry;
  }
  return KeyError("method", "this server does not have that method");
}

}  // namespace leeway
