#include "core/mesh/groups.h"

#include <algorithm>
#include <optional>

#include "absl/container/flat_hash_set.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "base/names.h"

namespace leeway {
namespace {

using Groups = std::vector<MeshGroup>;

std::optional<int> Match(const Groups& groups, const std::string& typed) {
  int number = 0;
  if (!absl::SimpleAtoi(typed, &number)) number = 0;
  const auto has_name = [&](const MeshGroup& group) { return !typed.empty() && group.name == typed; };

  auto found = std::ranges::find_if(groups, [&](const MeshGroup& group) { return group.tag != 0 && has_name(group); });
  if (found == groups.end() && number != 0) found = std::ranges::find(groups, number, &MeshGroup::tag);
  if (found == groups.end()) found = std::ranges::find_if(groups, has_name);
  if (found == groups.end()) return std::nullopt;
  return found - groups.begin();
}

std::vector<std::string> NamesOf(const Groups& groups) {
  std::vector<std::string> names;
  absl::flat_hash_set<std::string> taken;  // A file's group hides the built-in part of the same name.
  for (const MeshGroup& group : groups) {
    std::string name = group.name.empty() ? absl::StrCat(group.tag) : group.name;
    if (taken.insert(name).second && !group.members.empty()) names.push_back(std::move(name));
  }
  return names;
}

std::string ValidChoices(const Groups& groups, absl::string_view plural) {
  const std::vector<std::string> names = NamesOf(groups);
  if (names.empty()) return absl::StrCat("The mesh has no ", plural, "; they are the physical groups of a Gmsh file");
  return absl::StrCat("The ", plural, " are: ", ListNames(names));
}

absl::Status EmptyGroup(const MeshGroup& group, const std::string& typed, const std::string& choices) {
  const char* const why = group.tag == 0 ? " is empty: no part of the boundary lies flat on that side of the mesh. "
                                         : " is empty: the mesh file names this group, but puts no part of the mesh in "
                                           "it (Gmsh does so with Mesh.SaveAll in format 2.2; save as 4.1). ";
  return absl::InvalidArgumentError(absl::StrCat(Quote(typed), why, choices));
}

// What `typed` stands for elsewhere in the mesh, if anything.
const char* OtherMeaning(const Mesh& mesh, const std::string& typed) {
  if (Match(mesh.regions, typed)) return "a region, which is a group of cells";
  if (Match(mesh.facet_groups, typed)) return "a boundary, which is a group of facets";
  if (Match(mesh.other_groups, typed)) return mesh.dimension == 2 ? "a group of points" : "a group of points or curves";
  return nullptr;
}

absl::StatusOr<int> FindGroup(const Mesh& mesh, const Groups& groups, const std::string& typed,
                              absl::string_view singular, absl::string_view plural) {
  const std::optional<int> index = Match(groups, typed);
  if (index && !groups[*index].members.empty()) return *index;

  const std::string choices = ValidChoices(groups, plural);
  if (index) return EmptyGroup(groups[*index], typed, choices);
  if (const char* meaning = OtherMeaning(mesh, typed)) {
    return absl::InvalidArgumentError(
        absl::StrCat(Quote(typed), " is not a ", singular, " but ", meaning, ". ", choices));
  }
  if (typed.find_first_of("<>=") != std::string::npos) {
    return absl::InvalidArgumentError(
        absl::StrCat(Quote(typed), " is a condition, but the name of a ", singular, " is needed. ", choices));
  }
  const std::string nearest = NearestName(typed, NamesOf(groups));
  const std::string guess = nearest.empty() ? ". " : absl::StrCat("; did you mean ", Quote(nearest), "? ");
  return absl::InvalidArgumentError(absl::StrCat("unknown ", singular, " ", Quote(typed), guess, choices));
}

}  // namespace

absl::StatusOr<int> FindRegion(const Mesh& mesh, const std::string& name_or_number) {
  return FindGroup(mesh, mesh.regions, name_or_number, "region", "regions");
}

absl::StatusOr<int> FindFacetGroup(const Mesh& mesh, const std::string& where) {
  return FindGroup(mesh, mesh.facet_groups, where, "boundary", "boundaries");
}

std::vector<std::string> RegionNames(const Mesh& mesh) { return NamesOf(mesh.regions); }

std::vector<std::string> FacetGroupNames(const Mesh& mesh) { return NamesOf(mesh.facet_groups); }

}  // namespace leeway
