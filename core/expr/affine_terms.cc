#include "core/expr/affine_terms.h"

#include <memory>

#include "base/status.h"
#include "core/expr/separate.h"

namespace leeway {
namespace {

// Each factor is compiled alone, so a long part that many of them share would take memory many times over.
constexpr int kMostCompiledNodes = 1 << 21;

// Copies a function of the sample to another graph, and returns its node there.
int CopyFactor(const expr::Graph& from, int root, expr::Graph& to) {
  absl::flat_hash_map<int, int> copies;
  for (const int id : from.PostOrder(root)) {
    const expr::Node& node = from[id];
    std::vector<int> arguments = node.arguments;
    for (int& argument : arguments) argument = copies.at(argument);
    copies[id] = node.is_constant()               ? to.Constant(node.value)
                 : node.op == expr::Op::kVariable ? to.Variable(node.index)
                                                  : to.Make(node.op, std::move(arguments));
  }
  return copies.at(root);
}

}  // namespace

// In a stand-in, each group's factor is a further variable.
absl::StatusOr<Expression> AffineTerms::Add(const Expression& expression, const Sites& sites,
                                            const Interrupt& interrupt) {
  const auto formula = std::make_shared<expr::Formula>(expression.formula());
  ASSIGN_OR_RETURN(const expr::Products products, expr::Separate(*formula, sites, interrupt));
  expr::Graph& graph = formula->graph;
  for (const expr::Product& product : products) {
    compiled_nodes_ += static_cast<int>(graph.PostOrder(product.factor).size());
    if (compiled_nodes_ > kMostCompiledNodes)
      return absl::InvalidArgumentError("its terms are too long when multiplied out");
  }
  formula->root = graph.Constant(0);
  for (const auto& [factor, shape, field] : products) {
    RETURN_IF_ERROR(interrupt.Check());
    ASSIGN_OR_RETURN(const int group, FindGroup(graph, factor, field));
    int term = graph.Make(expr::Op::kMultiply, {graph.Variable(variable_count_ + group), shape});
    if (field != expr::kNoNode) term = graph.Make(expr::Op::kMultiply, {term, field});
    formula->root = graph.Make(expr::Op::kAdd, {formula->root, term});
  }
  return Expression(formula);
}

absl::StatusOr<int> AffineTerms::FindGroup(const expr::Graph& graph, int factor, int field) {
  const std::optional<int> variable = field == expr::kNoNode ? std::nullopt : std::optional(graph[field].index);
  const std::pair key(CopyFactor(graph, factor, factors_), variable);
  if (const auto found = group_of_factor_.find(key); found != group_of_factor_.end()) return found->second;
  const int terms = variable ? field_terms_.at(*variable) : 1;
  if (size_ + terms > expr::kMaxAffineTerms) return expr::TooManyTerms();

  const auto alone = std::make_shared<expr::Formula>();
  alone->root = CopyFactor(graph, factor, alone->graph);
  groups_.push_back(
      {CompiledExpression(Expression(alone), {.points = Eigen::Matrix3Xd::Zero(3, 1)}), size_, terms, variable});
  size_ += terms;
  random_ |= variable || graph[factor].is_random();
  return group_of_factor_[key] = static_cast<int>(groups_.size() - 1);
}

void AffineTerms::Evaluate(const double* variables, double* factors) const {
  const int64_t lanes = LaneCount();
  for (const Group& group : groups_) {
    double* first = factors + group.first_term * lanes;
    group.factor.Evaluate(variables, first);
    if (!group.field) continue;
    // Backwards, since the first entry holds the factor until the end.
    for (int64_t i = group.terms * lanes - 1; i >= 0; --i)
      first[i] = first[i % lanes] * variables[*group.field * lanes + i];
  }
}

void AffineTerms::Pick(int first, LaneArray& variables) const {
  variables.Resize(variable_count_ + std::ssize(groups_));
  variables.SetZero();
  for (size_t i = 0; i < groups_.size(); ++i) {
    for (int lane = 0; lane < LaneCount(); ++lane) {
      const int term = first + lane - groups_[i].first_term;
      if (term < 0 || term >= groups_[i].terms) continue;
      variables.at(variable_count_ + i, lane) = 1;
      if (groups_[i].field) variables.at(*groups_[i].field + term, lane) = 1;
    }
  }
}

}  // namespace leeway
