#include "core/expr/domains.h"

#include <algorithm>
#include <bit>
#include <utility>

#include "absl/container/flat_hash_map.h"

namespace leeway::expr {
namespace {

// With fewer sites than this to a distinct value, looking values up saves too little.
constexpr int kLeastSitesPerGroup = 4;

// A node whose arguments are places in a list of values.
struct ScalarStep {
  Op op;
  int index;
  double value;
  std::array<int, 3> arguments;
};

}  // namespace

Domains::Domains(const Formula& formula, const Sites& sites) : sites_(sites) {
  std::vector<int> regions;
  for (const int id : formula.graph.PostOrder(formula.root)) {
    if (formula.graph[id].op == Op::kRegion) regions.push_back(formula.graph[id].index);
  }
  if (!regions.empty()) GroupRegions(regions);
}

void Domains::GroupCoordinates(unsigned dependence) {
  for (int axis = 0; axis < 3; ++axis) {
    if ((dependence & (kOnX << axis)) == 0 || groupings_[kPerX + axis].group_of_site) continue;
    const auto bits = [&](int64_t site) { return std::bit_cast<uint64_t>(sites_.points(axis, site)); };
    groupings_[kPerX + axis] = GroupBy(bits, sites_.size() / kLeastSitesPerGroup);
  }
}

Domain Domains::Of(const Node& node) const {
  if (node.position_dependence() == 0) return kPerSample;
  for (const Domain domain : {kPerX, kPerY, kPerZ, kPerRegions}) {
    if (node.position_dependence() == kOnX << (domain - kPerX) && entry_of_site(domain)) return domain;
  }
  return kPerSite;
}

int64_t Domains::size(Domain domain) const {
  if (domain == kPerSample) return 1;
  return domain == kPerSite ? sites_.size() : std::ssize(groupings_[domain].first_site);
}

Eigen::MatrixXd Domains::Tabulate(const Graph& graph, std::span<const int> nodes, Domain domain) const {
  std::vector<ScalarStep> steps;
  absl::flat_hash_map<int, int> step_of_node;
  const auto step_of = [&](int id) { return step_of_node.at(id); };
  for (const int id : graph.PostOrder(nodes)) {
    const Node& node = graph[id];
    step_of_node[id] = static_cast<int>(steps.size());
    steps.push_back({node.op, node.index, node.value, {}});
    std::ranges::transform(node.arguments, steps.back().arguments.begin(), step_of);
  }
  std::vector<int> results(nodes.size());
  std::ranges::transform(nodes, results.begin(), step_of);

  std::vector<double> values(steps.size());
  const auto evaluate = [&](const ScalarStep& step, int64_t site) -> double {
    if (step.op == Op::kConstant) return step.value;
    if (step.op == Op::kCoordinate) return sites_.points(step.index, site);
    if (step.op == Op::kRegion) return IsInside(step.index, site) ? 1 : 0;
    return Apply(step.op, values[step.arguments[0]], values[step.arguments[1]], values[step.arguments[2]]);
  };
  Eigen::MatrixXd table(std::ssize(nodes), size(domain));
  for (int64_t entry = 0; entry < table.cols(); ++entry) {
    const int64_t site = entry_of_site(domain) ? groupings_[domain].first_site[entry] : entry;
    for (size_t i = 0; i < steps.size(); ++i) values[i] = evaluate(steps[i], site);
    for (int64_t row = 0; row < table.rows(); ++row) table(row, entry) = values[results[row]];
  }
  return table;
}

Domains::Grouping Domains::GroupBy(const std::function<uint64_t(int64_t site)>& key, int64_t most_groups) const {
  absl::flat_hash_map<uint64_t, int32_t> group_of_key;
  std::vector<int32_t> group_of_site(sites_.size());
  std::vector<int32_t> first_site;
  for (int32_t site = 0; site < sites_.size(); ++site) {
    const auto [entry, is_new] = group_of_key.try_emplace(key(site), first_site.size());
    if (is_new) first_site.push_back(site);
    if (std::ssize(first_site) > most_groups) return {};
    group_of_site[site] = entry->second;
  }
  return {std::make_shared<const std::vector<int32_t>>(std::move(group_of_site)), std::move(first_site)};
}

// Takes one region at a time, so memory does not grow with regions times sites.
void Domains::GroupRegions(const std::vector<int>& regions) {
  std::vector<std::vector<int>> sets = {{}};
  std::vector<int> set_of_site(sites_.size(), 0);
  for (const int region : regions) {
    const std::vector<double> inside = sites_.region_indicator(region);
    // For each set, the one that has this region as well; 0 until a site needs it.
    std::vector<int> extended(sets.size(), 0);
    for (int64_t site = 0; site < sites_.size(); ++site) {
      if (inside[site] == 0) continue;
      int& set = set_of_site[site];
      if (extended[set] == 0) {
        extended[set] = static_cast<int>(sets.size());
        sets.push_back(sets[set]);
        sets.back().push_back(region);
      }
      set = extended[set];
    }
  }
  groupings_[kPerRegions] = GroupBy([&](int64_t site) { return set_of_site[site]; }, sites_.size());
  for (const int32_t site : groupings_[kPerRegions].first_site) regions_of_group_.push_back(sets[set_of_site[site]]);
}

bool Domains::IsInside(int region, int64_t site) const {
  return std::ranges::count(regions_of_group_[(*entry_of_site(kPerRegions))[site]], region) > 0;
}

}  // namespace leeway::expr
