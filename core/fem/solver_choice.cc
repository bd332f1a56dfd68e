#include "core/fem/solver_choice.h"

#include <algorithm>
#include <limits>

#include "absl/strings/str_cat.h"
#include "base/status.h"
#include "core/expr/parser.h"
#include "core/expr/tokens.h"

namespace leeway {

absl::Status CheckLinearSolver(const v1::Problem& problem) {
  if (v1::LinearSolver_IsValid(problem.linear_solver())) return absl::OkStatus();
  return KeyError("linear_solver",
                  absl::StrCat("is ", problem.linear_solver(), "; it must be auto, direct or iterative"));
}

std::vector<std::string> NamesIn(const std::string& expression) {
  std::vector<std::string> names;
  if (expression.size() > expr::kMaxLength) return names;
  for (const expr::Token& token : expr::Tokenize(expression).value_or(std::vector<expr::Token>())) {
    if (token.kind == expr::Token::kName) names.emplace_back(token.meaning);
  }
  return names;
}

bool NamesRandomInput(const v1::Problem& problem, const std::string& expression) {
  return std::ranges::any_of(NamesIn(expression),
                             [&](const std::string& name) { return problem.random().contains(name); });
}

bool HasRandomMatrix(const v1::Problem& problem) {
  const v1::Pde& pde = problem.pde();
  const auto random = [&](const std::string& expression) { return NamesRandomInput(problem, expression); };
  return random(pde.diffusion()) || random(pde.reaction()) || std::ranges::any_of(pde.velocity(), random) ||
         std::ranges::any_of(pde.boundary(), [&](const auto& part) { return random(part.robin().coefficient()); });
}

// The sizes are about where iterating becomes the faster, or else where factors take gigabytes. A matrix that is not
// random is factorised only once, and advection costs an iteration more than it costs a factorisation.
int64_t IterativeFrom(const v1::Problem& problem, int dimension) {
  if (problem.linear_solver() == v1::LINEAR_SOLVER_DIRECT) return std::numeric_limits<int64_t>::max();
  if (problem.linear_solver() == v1::LINEAR_SOLVER_ITERATIVE) return 0;
  const bool advection = !problem.pde().velocity().empty();
  if (!HasRandomMatrix(problem)) return dimension == 2 ? 500'000 : 30'000;
  if (advection) return dimension == 2 ? 300'000 : 8'000;
  return dimension == 2 ? 100'000 : 6'000;
}

}  // namespace leeway
