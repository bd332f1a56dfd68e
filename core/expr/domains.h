// Where each part of an expression is evaluated.
//
// Sites on a grid share few distinct values of x, and any mesh has few combinations of regions. A part that sees the
// position through just one of these is evaluated once per group of sites that agree in it.
#pragma once

#include <Eigen/Core>
#include <array>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "core/expr/graph.h"
#include "core/expr/sites.h"

namespace leeway::expr {

// In the order of evaluation. kPerSample has a single entry, and holds the constants too.
enum Domain { kPerSample, kPerX, kPerY, kPerZ, kPerRegions, kPerSite };
inline constexpr int kDomainCount = kPerSite + 1;

// Refers to `sites`, which must outlive it.
class Domains {
 public:
  // Groups the sites by the formula's regions.
  Domains(const Formula& formula, const Sites& sites);

  // Also groups them by each coordinate in `dependence` that has few distinct values.
  void GroupCoordinates(unsigned dependence);

  Domain Of(const Node& node) const;
  int64_t size(Domain domain) const;
  // Each site's entry in a grouped domain.
  const std::shared_ptr<const std::vector<int32_t>>& entry_of_site(Domain domain) const {
    return groupings_[domain].group_of_site;
  }
  const Sites& sites() const { return sites_; }

  // The values of nodes that are not random: one row per node and one column per entry of the domain.
  Eigen::MatrixXd Tabulate(const Graph& graph, std::span<const int> nodes, Domain domain) const;

 private:
  struct Grouping {
    // Null where the sites are not grouped.
    std::shared_ptr<const std::vector<int32_t>> group_of_site;
    std::vector<int32_t> first_site;
  };

  // Gives up when there are more than `most_groups`.
  Grouping GroupBy(const std::function<uint64_t(int64_t site)>& key, int64_t most_groups) const;
  void GroupRegions(const std::vector<int>& regions);
  bool IsInside(int region, int64_t site) const;

  const Sites& sites_;
  std::array<Grouping, kDomainCount> groupings_;
  // For each group of kPerRegions, the regions that hold it.
  std::vector<std::vector<int>> regions_of_group_;
};

}  // namespace leeway::expr
