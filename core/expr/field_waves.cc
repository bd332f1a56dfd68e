// FactorFields() of rewrite.h. With modes X_i(x) Y_j(y), a field is the sum over j of Y_j(y) times a sum over i that
// depends on x alone. On a grid the inner sums take few values, and the outer one is far shorter than the field.
#include <algorithm>
#include <array>
#include <map>
#include <vector>

#include "core/expr/rewrite.h"
#include "core/expr/wave_products.h"

namespace leeway::expr {
namespace {

// A term of an outer sum costs about this many of a field's own.
constexpr size_t kCostOfOuterTerm = 3;

// The terms that differ only along one axis, by that axis and then by their waves with -1 along it.
using InnerSums = std::map<int, std::map<std::array<int, 3>, std::vector<int>>>;

size_t CountSums(const InnerSums& sums) {
  size_t count = 0;
  for (const auto& [axis, along] : sums) count += along.size();
  return count;
}

// Each term is summed along the one of `axes` on which its wave is shortest.
InnerSums GatherTerms(const WaveProducts& field, const std::vector<int>& axes) {
  InnerSums sums;
  for (size_t term = 0; term < field.terms.size(); ++term) {
    std::array<int, 3> waves = field.terms[term];
    const int axis = *std::ranges::max_element(axes, {}, [&](int along) { return waves[along]; });
    waves[axis] = -1;
    sums[axis][waves].push_back(static_cast<int>(term));
  }
  return sums;
}

// Empty if no way to gather the terms pays.
InnerSums FewestSums(const WaveProducts& field, const Domains& domains) {
  std::vector<int> grouped;
  for (int axis = 0; axis < 3; ++axis) {
    const bool varies = field.axes[axis].waves.size() > 1;
    if (varies && domains.entry_of_site(static_cast<Domain>(kPerX + axis))) grouped.push_back(axis);
  }
  if (grouped.empty()) return {};
  InnerSums best = GatherTerms(field, grouped);
  for (const int axis : grouped) {
    if (InnerSums other = GatherTerms(field, {axis}); CountSums(other) < CountSums(best)) best = std::move(other);
  }
  return kCostOfOuterTerm * CountSums(best) <= field.terms.size() ? best : InnerSums();
}

int MakeWave(Graph& graph, const WaveProducts& field, int axis, int index) {
  const auto apply = [&](Op op, int node, double number) { return graph.Make(op, {node, graph.Constant(number)}); };
  const WaveProducts::Axis& along = field.axes[axis];
  const auto [amplitude, frequency, phase] = along.waves[index];
  const int t = apply(Op::kDivide, apply(Op::kSubtract, graph.Coordinate(axis), along.origin), along.width);
  const int angle = apply(Op::kSubtract, apply(Op::kMultiply, t, frequency), phase);
  return apply(Op::kMultiply, graph.Make(Op::kCos, {angle}), amplitude);
}

int MakeCombination(Graph& graph, Op op, int base, std::vector<int> coefficients, const std::vector<int>& tables) {
  coefficients.insert(coefficients.begin(), base);
  coefficients.insert(coefficients.end(), tables.begin(), tables.end());
  return graph.Make(op, std::move(coefficients));
}

int MakeField(Graph& graph, const WaveProducts& field, int first_variable, const InnerSums& sums) {
  const int zero = graph.Constant(0);
  int total = zero;
  for (const auto& [axis, along] : sums) {
    std::vector<int> inner_sums;
    std::vector<int> others;
    for (const auto& [waves, terms] : along) {
      std::vector<int> variables;
      std::vector<int> tables;
      for (const int term : terms) {
        variables.push_back(graph.Variable(first_variable + term));
        tables.push_back(MakeWave(graph, field, axis, field.terms[term][axis]));
      }
      inner_sums.push_back(MakeCombination(graph, Op::kCombination, zero, std::move(variables), tables));
      const auto across = [&, &known = waves](int other) { return MakeWave(graph, field, other, known[other]); };
      others.push_back(graph.Make(Op::kMultiply, {across((axis + 1) % 3), across((axis + 2) % 3)}));
    }
    total = MakeCombination(graph, Op::kGatheredCombination, total, std::move(inner_sums), others);
  }
  return total;
}

}  // namespace

int FactorFields(Graph& graph, int root, Domains& domains) {
  if ((graph[root].dependence & kOnModes) == 0 || !domains.sites().field_waves) return root;
  std::vector<int> rewritten(graph.size(), kNoNode);
  for (const int id : graph.PostOrder(root)) {
    rewritten[id] = graph.Remake(id, rewritten);
    const Node& node = graph[id];
    const WaveProducts* field = node.op == Op::kField ? domains.sites().field_waves(graph.field_name(node)) : nullptr;
    if (field == nullptr) continue;
    domains.GroupCoordinates(kOnX | kOnX << 1 | kOnX << 2);
    const InnerSums sums = FewestSums(*field, domains);
    if (!sums.empty()) rewritten[id] = MakeField(graph, *field, node.index, sums);
  }
  return rewritten[root];
}

}  // namespace leeway::expr
