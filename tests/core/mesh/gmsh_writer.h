// Writes small Gmsh files in every encoding, for the reader's tests.
#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <vector>

namespace leeway {

struct Drawing {
  struct Node {
    int64_t tag;
    std::array<double, 3> position;
  };
  struct Element {
    int dimension;
    int type;
    std::vector<int64_t> nodes;
    std::vector<int> groups;
  };

  // The lines of $PhysicalNames.
  std::vector<std::string> names;
  std::vector<Node> nodes;
  std::vector<Element> elements;
};

struct FileStyle {
  // 2 or 4.
  int version = 4;
  bool binary = false;
  bool big_endian = false;
  int data_size = 8;
  bool parametric = false;
};

// Like Gmsh, format 2.2 lists an element once for each of its groups. In format 4.1 each element is an entity.
std::string WriteGmsh(const Drawing& drawing, const FileStyle& style = {});

}  // namespace leeway
