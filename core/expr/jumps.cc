#include "core/expr/jumps.h"

#include <algorithm>
#include <memory>
#include <set>

#include "core/expr/graph.h"

namespace leeway {
namespace {

constexpr int kMostNodesSearchedForShapes = 1000;
constexpr size_t kMostShapes = 16;

bool Compares(const expr::Node& node) { return node.op >= expr::Op::kLess && node.op <= expr::Op::kNotEqual; }

}  // namespace

std::vector<Expression> ShapesIn(const Expression& expression) {
  const auto& [graph, root] = expression.formula();
  if (graph.size() > kMostNodesSearchedForShapes) return {};
  std::vector<bool> is_shape(graph.size());
  const auto is_truth = [&](int id) {
    return is_shape[id] || (graph[id].is_constant() && (graph[id].value == 0 || graph[id].value == 1));
  };
  std::set<int> largest;
  for (const int id : graph.PostOrder(root)) {
    const expr::Node& node = graph[id];
    const bool joins =
        (node.op == expr::Op::kIf || node.op == expr::Op::kMultiply) && std::ranges::all_of(node.arguments, is_truth);
    is_shape[id] = (Compares(node) || joins) && node.dependence != 0 && node.dependence < expr::kOnRegions;
    for (const int argument : node.arguments) {
      if (is_shape[argument] && !is_shape[id]) largest.insert(argument);
    }
  }
  if (is_shape[root]) largest.insert(root);

  std::vector<Expression> shapes;
  for (const int id : largest) {
    if (shapes.size() < kMostShapes)
      shapes.emplace_back(std::make_shared<const expr::Formula>(expr::Formula{graph, id}));
  }
  return shapes;
}

bool JumpsWithSample(const Expression& expression) {
  const expr::Graph& graph = expression.formula().graph;
  return std::ranges::any_of(graph.PostOrder(expression.formula().root), [&](int id) {
    const expr::Node& node = graph[id];
    return node.dependence == expr::kOnSample &&
           (Compares(node) || node.op == expr::Op::kFloor || node.op == expr::Op::kSign);
  });
}

}  // namespace leeway
