#include "core/expr/rewrite.h"

#include <array>
#include <cmath>
#include <optional>
#include <ranges>

namespace leeway::expr {
namespace {

// The rounding error of a power by multiplication grows with the exponent.
constexpr int kLargestMultipliedPower = 16;

bool IsSmallWholePower(const Graph& graph, const Node& node) {
  if (node.op != Op::kPower || !graph[node.arguments[1]].is_constant()) return false;
  const double size = std::abs(graph[node.arguments[1]].value);
  return size >= 1 && size <= kLargestMultipliedPower && size == std::floor(size);
}

// By repeated squaring.
int MultiplyOut(Graph& graph, int base, int exponent) {
  int result = kNoNode;
  for (int bits = std::abs(exponent); bits > 0; bits /= 2) {
    if (bits % 2 == 1) result = result == kNoNode ? base : graph.Make(Op::kMultiply, {result, base});
    base = graph.Make(Op::kMultiply, {base, base});
  }
  return exponent > 0 ? result : graph.Make(Op::kDivide, {graph.Constant(1), result});
}

bool IsSensitiveTo(Op op, size_t argument) {
  switch (op) {
    case Op::kIf:
    case Op::kPower:
      return argument == 0;
    case Op::kDivide:
      return argument == 1;
    case Op::kLess:
    case Op::kLessOrEqual:
    case Op::kEqual:
    case Op::kNotEqual:
    case Op::kSign:
    case Op::kFloor:
    case Op::kSqrt:
    case Op::kLog:
    case Op::kAsin:
    case Op::kAcos:
    case Op::kAtan2:
      return true;
    default:
      return false;
  }
}

// A value as a sum with at most one term per domain. The term of kPerSite is not random.
using Parts = std::array<int, kDomainCount>;

class Separator {
 public:
  Separator(Graph& graph, const Domains& domains) : graph_(graph), domains_(domains), parts_(graph.size()) {}

  // Call it on a node's arguments first.
  void Separate(int id) {
    const Node& node = graph_[id];
    const Domain domain = domains_.Of(node);
    if (domain == kPerSite) parts_[id] = FromArguments(node);
    if (!parts_[id] && (domain != kPerSite || !node.is_random())) {
      parts_[id].emplace().fill(kNoNode);
      (*parts_[id])[domain] = id;
    }
  }

  const std::optional<Parts>& parts(int id) const { return parts_[id]; }

 private:
  std::optional<Parts> FromArguments(const Node& node) {
    if (node.arguments.size() != 2) return std::nullopt;
    const int left = node.arguments[0];
    const int right = node.arguments[1];
    if (!parts_[left] || !parts_[right]) return std::nullopt;
    if (node.op == Op::kAdd || node.op == Op::kSubtract) return Join(node.op, *parts_[left], *parts_[right]);
    if (node.op != Op::kMultiply && node.op != Op::kDivide) return std::nullopt;
    if (graph_[right].position_dependence() == 0) return Scale(node.op, *parts_[left], right);
    if (graph_[left].position_dependence() == 0 && node.op == Op::kMultiply)
      return Scale(node.op, *parts_[right], left);
    return std::nullopt;
  }

  Parts Join(Op op, Parts left, const Parts& right) {
    for (int domain = 0; domain < kDomainCount; ++domain) {
      if (right[domain] == kNoNode) continue;
      if (left[domain] != kNoNode) {
        left[domain] = graph_.Make(op, {left[domain], right[domain]});
      } else {
        left[domain] =
            op == Op::kAdd ? right[domain] : graph_.Make(Op::kMultiply, {graph_.Constant(-1), right[domain]});
      }
    }
    return left;
  }

  std::optional<Parts> Scale(Op op, Parts parts, int factor) {
    if (parts[kPerSite] != kNoNode && graph_[factor].is_random()) return std::nullopt;
    for (int& part : parts) {
      if (part != kNoNode) part = graph_.Make(op, {part, factor});
    }
    return parts;
  }

  Graph& graph_;
  const Domains& domains_;
  std::vector<std::optional<Parts>> parts_;
};

// The sample's part joins a grouped one where there is one, which leaves at most five factors.
int ProductOfExponentials(Graph& graph, Parts parts) {
  for (int domain = kPerX; domain < kPerSite && parts[kPerSample] != kNoNode; ++domain) {
    if (parts[domain] == kNoNode) continue;
    parts[domain] = graph.Make(Op::kAdd, {parts[domain], parts[kPerSample]});
    parts[kPerSample] = kNoNode;
  }
  int product = kNoNode;
  for (const int part : parts) {
    if (part == kNoNode) continue;
    const int factor = graph.Make(Op::kBoundedExp, {part});
    product = product == kNoNode ? factor : graph.Make(Op::kMultiply, {product, factor});
  }
  return product;
}

}  // namespace

std::vector<bool> FindSensitiveNodes(const Graph& graph, int root) {
  std::vector<bool> sensitive(graph.size(), false);
  const std::vector<int> order = graph.PostOrder(root);
  for (const int id : std::views::reverse(order)) {
    const Node& node = graph[id];
    for (size_t i = 0; i < node.arguments.size(); ++i) {
      if (sensitive[id] || IsSensitiveTo(node.op, i)) sensitive[node.arguments[i]] = true;
    }
  }
  return sensitive;
}

int SimplifyPowers(Graph& graph, int root) {
  const std::vector<bool> sensitive = FindSensitiveNodes(graph, root);
  std::vector<int> rewritten(graph.size(), kNoNode);
  for (const int id : graph.PostOrder(root)) {
    rewritten[id] = graph.Remake(id, rewritten);
    const Node& node = graph[rewritten[id]];
    if (node.op != Op::kPower || !node.is_mixed()) continue;
    const Node& base = graph[node.arguments[0]];
    if (IsSmallWholePower(graph, node)) {
      rewritten[id] = MultiplyOut(graph, node.arguments[0], static_cast<int>(graph[node.arguments[1]].value));
    } else if (!sensitive[id] && base.is_constant() && std::isnormal(std::log(base.value))) {
      const int exponent = graph.Make(Op::kMultiply, {graph.Constant(std::log(base.value)), node.arguments[1]});
      rewritten[id] = graph.Make(Op::kExp, {exponent});
    }
  }
  return rewritten[root];
}

int SplitExponentials(Graph& graph, int root, const Domains& domains) {
  const std::vector<bool> sensitive = FindSensitiveNodes(graph, root);
  std::vector<int> rewritten(graph.size(), kNoNode);
  Separator separator(graph, domains);
  for (const int id : graph.PostOrder(root)) {
    separator.Separate(id);
    const Node& node = graph[id];
    const bool splits = node.op == Op::kExp && node.is_random() && domains.Of(node) == kPerSite && !sensitive[id] &&
                        separator.parts(node.arguments[0]);
    rewritten[id] =
        splits ? ProductOfExponentials(graph, *separator.parts(node.arguments[0])) : graph.Remake(id, rewritten);
  }
  return rewritten[root];
}

}  // namespace leeway::expr
