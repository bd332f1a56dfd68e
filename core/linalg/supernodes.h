// Groups the factor's columns into dense panels, and puts the panels in an order that runs fast.
#pragma once

#include <cstdint>
#include <vector>

#include "core/linalg/ordering.h"

namespace leeway {

struct PanelPartition {
  std::vector<int32_t> order;       // The vertex of each column.
  std::vector<int32_t> widths;      // Of each panel, in columns.
  std::vector<int32_t> stage_ends;  // A stage is a run of panels that fits in the cache, or one large supernode.
};

PanelPartition PartitionIntoPanels(const Elimination& elimination);

}  // namespace leeway
