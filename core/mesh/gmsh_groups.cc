#include "core/mesh/gmsh_groups.h"

#include <algorithm>
#include <map>

#include "absl/strings/str_cat.h"

namespace leeway {
namespace {

// On average over the elements. One line of a file can put a whole entity in any number of groups, so without a limit
// a small file could fill the memory, at once or when it is refined.
constexpr int64_t kMostGroupsPerElement = 32;
// Small meshes need no such limit.
constexpr int64_t kFreeMemberships = 10'000;

void SortMembers(MeshGroup& group) {
  std::ranges::sort(group.members);
  group.members.erase(std::unique(group.members.begin(), group.members.end()), group.members.end());
}

void UniteNamesakes(std::vector<MeshGroup>& groups) {
  std::map<std::string, std::vector<size_t>> bearers;
  for (size_t i = 0; i < groups.size(); ++i) {
    if (!groups[i].name.empty()) bearers[groups[i].name].push_back(i);
  }
  for (const auto& [name, indices] : bearers) {
    if (indices.size() == 1) continue;
    MeshGroup all{.name = name};
    for (const size_t i : indices) {
      all.members.insert(all.members.end(), groups[i].members.begin(), groups[i].members.end());
      groups[i].name.clear();
    }
    SortMembers(all);
    groups.push_back(std::move(all));
  }
}

}  // namespace

absl::StatusOr<std::vector<MeshGroup>> CollectGroups(const GmshFile& file, int dimension,
                                                     std::span<const EntityMember> members) {
  std::vector<MeshGroup> groups;
  for (const auto& [key, name] : file.group_names) {
    if (key.first == dimension) groups.push_back({.tag = key.second, .name = name});
  }

  int64_t allowance = kFreeMemberships + kMostGroupsPerElement * std::ssize(members);
  for (const auto [entity, member] : members) {
    const auto found = file.entity_groups.find({dimension, entity});
    if (found == file.entity_groups.end()) continue;
    allowance -= std::ssize(found->second);
    if (allowance < 0) {
      return absl::InvalidArgumentError(absl::StrCat("puts its elements in more than ", kMostGroupsPerElement,
                                                     " physical groups each, which is the limit; use fewer groups"));
    }
    for (const int tag : found->second) {
      std::ranges::lower_bound(groups, tag, {}, &MeshGroup::tag)->members.push_back(member);
    }
  }
  for (MeshGroup& group : groups) SortMembers(group);
  UniteNamesakes(groups);
  return groups;
}

std::vector<MeshGroup> GroupsBelow(const GmshFile& file, int dimension) {
  std::vector<MeshGroup> groups;
  for (const auto& [key, name] : file.group_names) {
    if (key.first < dimension) groups.push_back({.tag = key.second, .name = name});
  }
  return groups;
}

}  // namespace leeway
