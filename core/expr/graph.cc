#include "core/expr/graph.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <utility>

#include "absl/container/flat_hash_set.h"

namespace leeway::expr {

int Graph::Constant(double value) { return Intern({.op = Op::kConstant, .value = value}); }

int Graph::Coordinate(int axis) { return Intern({.op = Op::kCoordinate, .index = axis, .dependence = kOnX << axis}); }

int Graph::Variable(int index) { return Intern({.op = Op::kVariable, .index = index, .dependence = kOnSample}); }

int Graph::Region(int id) { return Intern({.op = Op::kRegion, .index = id, .dependence = kOnRegions}); }

int Graph::Field(const std::string& name, int first_variable) {
  field_names_[first_variable] = name;
  return Intern({.op = Op::kField, .index = first_variable, .dependence = kOnModes | kOnSample});
}

int Graph::Make(Op op, std::vector<int> arguments) {
  if (const Node& condition = nodes_[arguments[0]]; op == Op::kIf && condition.is_constant()) {
    if (std::isnan(condition.value)) return arguments[0];
    return condition.value != 0 ? arguments[1] : arguments[2];
  }
  unsigned dependence = 0;
  for (const int argument : arguments) dependence |= nodes_[argument].dependence;
  if (dependence != 0) return Intern({.op = op, .arguments = std::move(arguments), .dependence = dependence});

  std::array<double, 3> values{};
  std::ranges::transform(arguments, values.begin(), [&](int argument) { return nodes_[argument].value; });
  return Constant(Apply(op, values[0], values[1], values[2]));
}

int Graph::Remake(int id, const std::vector<int>& replacement) {
  const Node& node = nodes_[id];
  std::vector<int> arguments = node.arguments;
  for (int& argument : arguments) argument = replacement[argument];
  return arguments == node.arguments ? id : Make(node.op, std::move(arguments));
}

std::vector<int> Graph::PostOrder(std::span<const int> roots,
                                  const std::function<std::span<const int>(const Node&)>& followed) const {
  struct Visit {
    int id;
    std::span<const int> remaining;
  };
  std::vector<int> order;
  absl::flat_hash_set<int> seen;
  std::vector<Visit> path = {{kNoNode, roots}};
  while (path.size() > 1 || !path.back().remaining.empty()) {
    Visit& visit = path.back();
    if (visit.remaining.empty()) {
      order.push_back(visit.id);
      path.pop_back();
      continue;
    }
    const int next = visit.remaining.front();
    visit.remaining = visit.remaining.subspan(1);
    if (!seen.insert(next).second) continue;
    path.push_back({next, followed ? followed(nodes_[next]) : std::span<const int>(nodes_[next].arguments)});
  }
  return order;
}

int Graph::Intern(Node node) {
  const auto [entry, is_new] =
      ids_.try_emplace({node.op, node.arguments, std::bit_cast<uint64_t>(node.value), node.index}, size());
  if (is_new) nodes_.push_back(std::move(node));
  return entry->second;
}

}  // namespace leeway::expr
