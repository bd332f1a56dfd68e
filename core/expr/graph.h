// Expressions as a graph in which equal subexpressions are one node.
#pragma once

#include <cstdint>
#include <deque>
#include <functional>
#include <map>
#include <span>
#include <string>
#include <tuple>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "core/expr/operation.h"

namespace leeway::expr {

// The bits of Node::dependence. That of coordinate d is kOnX << d.
inline constexpr unsigned kOnX = 1;
inline constexpr unsigned kOnRegions = 8;
inline constexpr unsigned kOnModes = 16;
inline constexpr unsigned kOnSample = 32;

// Stands for a node where there is none.
inline constexpr int kNoNode = -1;

struct Node {
  Op op = Op::kConstant;
  // For a combination: the base, then every coefficient, then every table.
  std::vector<int> arguments;
  // Of a constant.
  double value = 0;
  // Which coordinate, variable or region; for a field, its first variable.
  int index = 0;
  unsigned dependence = 0;

  bool is_constant() const { return op == Op::kConstant; }
  bool is_random() const { return (dependence & kOnSample) != 0; }
  unsigned position_dependence() const { return dependence & ~kOnSample; }
  // Whether it can be computed neither once per site nor once per sample.
  bool is_mixed() const { return is_random() && position_dependence() != 0; }
};

// Nodes are named by their number and never change. References to them stay valid as the graph grows.
class Graph {
 public:
  int Constant(double value);
  int Coordinate(int axis);
  int Variable(int index);
  int Region(int id);
  int Field(const std::string& name, int first_variable);
  // Folds constants, and an if() whose condition is constant.
  int Make(Op op, std::vector<int> arguments);
  // The node with each argument a replaced by replacement[a].
  int Remake(int id, const std::vector<int>& replacement);

  const Node& operator[](int id) const { return nodes_[id]; }
  int size() const { return static_cast<int>(nodes_.size()); }
  const std::string& field_name(const Node& field) const { return field_names_.at(field.index); }

  // The nodes that `roots` need, each once and after its arguments. The search is depth first, so few values are
  // alive at a time in this order. `followed` may restrict it to some of a node's arguments.
  std::vector<int> PostOrder(std::span<const int> roots,
                             const std::function<std::span<const int>(const Node&)>& followed = nullptr) const;
  std::vector<int> PostOrder(int root) const { return PostOrder({&root, 1}); }

 private:
  int Intern(Node node);

  std::deque<Node> nodes_;
  absl::flat_hash_map<std::tuple<Op, std::vector<int>, uint64_t, int>, int> ids_;
  std::map<int, std::string> field_names_;
};

struct Formula {
  Graph graph;
  int root = kNoNode;
};

}  // namespace leeway::expr
