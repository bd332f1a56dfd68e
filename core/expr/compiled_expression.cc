#include "core/expr/compiled_expression.h"

#include <optional>
#include <utility>

#include "core/expr/domains.h"
#include "core/expr/graph.h"
#include "core/expr/plan.h"
#include "core/expr/rewrite.h"
#include "core/lanes/lanes.h"

namespace leeway {

struct CompiledExpression::Plans {
  expr::Plan whole;
  // With its exponentials split into products, if there are any to split. Where this is not finite, `whole` decides.
  std::optional<expr::Plan> split;
};

std::vector<double> Tabulate(const Expression& not_random, const Sites& sites) {
  const expr::Formula& formula = not_random.formula();
  const Eigen::MatrixXd table =
      expr::Domains(formula, sites).Tabulate(formula.graph, {&formula.root, 1}, expr::kPerSite);
  return {table.data(), table.data() + table.size()};
}

CompiledExpression::CompiledExpression(const Expression& expression, const Sites& sites) {
  expr::Graph graph = expression.formula().graph;
  const int root = expr::SimplifyPowers(graph, expression.formula().root);
  const expr::Domains ungrouped(expression.formula(), sites);
  expr::Domains domains = ungrouped;
  domains.GroupCoordinates(graph[root].dependence);
  const auto plan = [&](int top) {
    return expr::PlanWithTables(graph, expr::FactorFields(graph, expr::Regroup(graph, top, domains), domains), domains);
  };

  auto plans = std::make_shared<Plans>();
  if (std::optional<expr::Plan> whole = plan(root)) {
    plans->whole = *std::move(whole);
    if (const int split = expr::SplitExponentials(graph, root, domains); split != root) plans->split = plan(split);
  } else {
    plans->whole = expr::PlanWithoutTables(graph, root, ungrouped);
  }
  plans_ = std::move(plans);
}

void CompiledExpression::Evaluate(const double* variables, double* values) const {
  const bool within_bounds = (plans_->split ? *plans_->split : plans_->whole).Run(variables, values);
  if (within_bounds || !plans_->split) return;
  const int64_t sites = plans_->whole.programs[expr::kPerSite].entries;

  // The choice is made value by value, so that no sample's bits depend on its neighbours.
  LaneArray whole(sites);
  plans_->whole.Run(variables, whole.data());
  expr::ReplaceNonFinite(whole.data(), sites, values);
}

}  // namespace leeway
