#include "core/expr/jumps.h"

#include <algorithm>
#include <memory>
#include <set>
#include <span>
#include <utility>

#include "core/expr/graph.h"

namespace leeway {
namespace {

constexpr int kMostNodesSearchedForShapes = 1000;
constexpr size_t kMostShapes = 16;

bool Compares(const expr::Node& node) { return node.op >= expr::Op::kLess && node.op <= expr::Op::kNotEqual; }

// Whether the node is if(a < b, a, b) or the like, which is continuous.
bool Clamps(const expr::Graph& graph, const expr::Node& node) {
  if (node.op != expr::Op::kIf || !Compares(graph[node.arguments[0]])) return false;
  return std::ranges::is_permutation(graph[node.arguments[0]].arguments, std::span(node.arguments).subspan(1));
}

class ShapeFinder {
 public:
  explicit ShapeFinder(const expr::Formula& formula) : graph_(formula.graph), is_shape_(graph_.size()) {
    const auto is_truth = [&](int id) {
      return is_shape_[id] || (graph_[id].is_constant() && (graph_[id].value == 0 || graph_[id].value == 1));
    };
    for (const int id : graph_.PostOrder(formula.root)) {
      const expr::Node& node = graph_[id];
      const bool joins =
          (node.op == expr::Op::kIf || node.op == expr::Op::kMultiply) && std::ranges::all_of(node.arguments, is_truth);
      is_shape_[id] = (Compares(node) || joins) && node.dependence != 0 && node.dependence < expr::kOnRegions;
    }
    Search(formula.root, expr::kNoNode);
  }

  std::vector<Expression> Shapes() const {
    std::vector<Expression> shapes;
    shapes.reserve(found_.size());
    for (const int id : found_) shapes.emplace_back(std::make_shared<const expr::Formula>(expr::Formula{graph_, id}));
    return shapes;
  }

 private:
  int Both(int a, int b) { return a == expr::kNoNode ? b : graph_.Make(expr::Op::kMultiply, {a, b}); }

  // The node matters only in the shape `within`, or everywhere if there is none.
  void Search(int id, int within) {
    if (found_.size() >= kMostShapes || !searched_.emplace(id, within).second) return;
    const expr::Node& node = graph_[id];
    if (is_shape_[id]) {
      found_.insert(Both(within, id));
    } else if (node.op == expr::Op::kIf && is_shape_[node.arguments[0]]) {
      const int inside = Both(within, node.arguments[0]);
      const int outside = Both(within, graph_.Make(expr::Op::kEqual, {node.arguments[0], graph_.Constant(0)}));
      found_.insert(inside);
      if (within != expr::kNoNode) found_.insert(outside);
      Search(node.arguments[1], inside);
      Search(node.arguments[2], outside);
    } else if (node.op == expr::Op::kMultiply) {
      SearchProduct(id, within);
    } else {
      for (const int argument : node.arguments) Search(argument, within);
    }
  }

  void SearchProduct(int id, int within) {
    const auto splits = [&](const expr::Node& node) { return node.op == expr::Op::kMultiply; };
    const auto factors = [&](const expr::Node& node) {
      return splits(node) ? std::span<const int>(node.arguments) : std::span<const int>();
    };
    int joined = within;
    for (const int factor : graph_.PostOrder({&id, 1}, factors)) {
      if (splits(graph_[factor])) continue;
      if (is_shape_[factor]) {
        joined = Both(joined, factor);
      } else {
        Search(factor, within);
      }
    }
    if (joined != within) found_.insert(joined);
  }

  expr::Graph graph_;
  // For the formula's own nodes.
  std::vector<bool> is_shape_;
  std::set<std::pair<int, int>> searched_;
  std::set<int> found_;
};

}  // namespace

std::vector<Expression> ShapesIn(const Expression& expression) {
  if (expression.formula().graph.size() > kMostNodesSearchedForShapes) return {};
  return ShapeFinder(expression.formula()).Shapes();
}

bool JumpsWithSample(const Expression& expression) {
  const expr::Formula& formula = expression.formula();
  const auto past_clamps = [&](const expr::Node& node) {
    return std::span(node.arguments).subspan(Clamps(formula.graph, node) ? 1 : 0);
  };
  return std::ranges::any_of(formula.graph.PostOrder({&formula.root, 1}, past_clamps), [&](int id) {
    const expr::Node& node = formula.graph[id];
    return node.is_random() && (Compares(node) || node.op == expr::Op::kFloor || node.op == expr::Op::kSign);
  });
}

}  // namespace leeway
