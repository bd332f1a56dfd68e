#include "core/linalg/supernodes.h"

#include <algorithm>
#include <span>
#include <tuple>

#include "core/linalg/panel_plan.h"

namespace leeway {
namespace {

// A stage's share of the second-level cache.
constexpr int64_t kStageEntries = 8192;

// Columns that are stored with one structure. Supernodes are numbered by their last column.
struct Supernode {
  int64_t entries() const { return TriangleEntries(width) + int64_t{width} * height; }

  int32_t width = 1;
  int32_t height = 0;
  int32_t parent = 0;
  int32_t owner = 0;  // The supernode that this one was merged into, or itself.
  int32_t level = 0;  // Above the lowest of its descendants in the same stage.
};

// Merging pads the child's columns with zeros, which cost arithmetic, and saves scattering the child's update.
// Ashcraft and Grimes, "The influence of relaxed supernode partitions on the multifrontal method".
bool WorthMerging(const Supernode& child, const Supernode& parent) {
  constexpr double kCostOfStoredZero = 12;  // In multiply-adds, like the others.
  constexpr double kCostOfPanel = 30;
  const double padding = parent.width + parent.height - child.height;
  const double height = child.height;
  return child.width * padding * (height + padding / 2 + kCostOfStoredZero) < height * height + kCostOfPanel;
}

std::vector<Supernode> MergeColumns(const Elimination& elimination) {
  const auto size = static_cast<int32_t>(elimination.order.size());
  std::vector<Supernode> nodes(size);
  std::vector<int32_t> children;
  for (int32_t column = 0; column < size; ++column) {
    nodes[column] = {.height = elimination.heights[column], .parent = elimination.parents[column], .owner = column};
    if (nodes[column].parent != column) children.push_back(column);
  }
  // The tallest child needs the least padding, so it has the first chance.
  std::ranges::sort(children, {}, [&](int32_t i) { return std::tuple(nodes[i].parent, -nodes[i].height, i); });
  for (const int32_t index : children) {
    Supernode& child = nodes[index];
    if (!WorthMerging(child, nodes[child.parent])) continue;
    nodes[child.parent].width += child.width;
    child.owner = child.parent;
  }
  for (int32_t column = size - 1; column >= 0; --column) {
    nodes[column].owner = nodes[nodes[column].owner].owner;
    nodes[column].parent = nodes[nodes[column].parent].owner;
  }
  return nodes;
}

// The supernodes, each straight after its descendants.
std::vector<int32_t> Postorder(std::span<const Supernode> nodes) {
  const auto size = static_cast<int32_t>(nodes.size());
  std::vector<int32_t> subtree_sizes(size);
  int32_t count = 0;
  for (int32_t i = 0; i < size; ++i) {
    if (nodes[i].owner != i) continue;
    ++count;
    ++subtree_sizes[i];
    if (nodes[i].parent != i) subtree_sizes[nodes[i].parent] += subtree_sizes[i];
  }
  std::vector<int32_t> sequence(count);
  std::vector<int32_t> free_ends(size);
  for (int32_t i = size - 1; i >= 0; --i) {
    if (nodes[i].owner != i) continue;
    int32_t& end = nodes[i].parent == i ? count : free_ends[nodes[i].parent];
    free_ends[i] = end - 1;
    sequence[end - 1] = i;
    end -= subtree_sizes[i];
  }
  return sequence;
}

// How many of the leading supernodes make a stage.
size_t StageLength(std::span<const Supernode> nodes, std::span<const int32_t> sequence) {
  size_t length = 1;
  for (int64_t entries = nodes[sequence[0]].entries(); length < sequence.size(); ++length) {
    entries += nodes[sequence[length]].entries();
    if (entries > kStageEntries) break;
  }
  return length;
}

// Puts independent supernodes of one shape side by side: the processor then predicts their loops, and overlaps them.
void SortByLevelAndShape(std::span<Supernode> nodes, std::span<int32_t> stage) {
  for (const int32_t i : stage) nodes[i].level = 0;
  for (const int32_t i : stage) {
    Supernode& parent = nodes[nodes[i].parent];
    parent.level = std::max(parent.level, nodes[i].level + 1);
  }
  std::ranges::sort(stage, {},
                    [&](int32_t i) { return std::tuple(nodes[i].level, nodes[i].width, nodes[i].height, i); });
}

}  // namespace

PanelPartition PartitionIntoPanels(const Elimination& elimination) {
  std::vector<Supernode> nodes = MergeColumns(elimination);
  std::vector<int32_t> sequence = Postorder(nodes);

  PanelPartition partition;
  std::vector<int32_t> next_column(nodes.size());
  int32_t columns = 0;
  for (std::span<int32_t> rest = sequence; !rest.empty();) {
    const std::span<int32_t> stage = rest.first(StageLength(nodes, rest));
    rest = rest.subspan(stage.size());
    SortByLevelAndShape(nodes, stage);
    for (const int32_t i : stage) {
      next_column[i] = columns;
      columns += nodes[i].width;
      for (int32_t left = nodes[i].width; left > 0; left -= partition.widths.back()) {
        const int32_t panels = (left + kMaxPanelWidth - 1) / kMaxPanelWidth;
        partition.widths.push_back(left / panels);
      }
    }
    partition.stage_ends.push_back(static_cast<int32_t>(partition.widths.size()));
  }
  partition.order.resize(nodes.size());
  for (size_t i = 0; i < nodes.size(); ++i) partition.order[next_column[nodes[i].owner]++] = elimination.order[i];
  return partition;
}

}  // namespace leeway
