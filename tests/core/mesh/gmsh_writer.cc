#include "tests/core/mesh/gmsh_writer.h"

#include <algorithm>
#include <bit>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"

namespace leeway {
namespace {

class GmshWriter {
 public:
  GmshWriter(const Drawing& drawing, const FileStyle& style) : drawing_(drawing), style_(style) {}

  std::string Write() {
    absl::StrAppend(&out_, "$MeshFormat\n", style_.version == 2 ? "2.2 " : "4.1 ", style_.binary ? "1 " : "0 ",
                    style_.data_size, "\n");
    if (style_.binary) Ints({1});
    absl::StrAppend(&out_, "\n$EndMeshFormat\n$PhysicalNames\n", drawing_.names.size(), "\n");
    for (const std::string& line : drawing_.names) absl::StrAppend(&out_, line, "\n");
    out_ += "$EndPhysicalNames\n";
    if (style_.version == 2) {
      Section(style_.parametric ? "ParametricNodes" : "Nodes", &GmshWriter::NodeList);
      Section("Elements", &GmshWriter::ElementList);
    } else {
      Section("Entities", &GmshWriter::Entities);
      Section("Nodes", &GmshWriter::NodeBlock);
      Section("Elements", &GmshWriter::ElementBlocks);
    }
    return out_;
  }

 private:
  template <class Number>
  void Put(Number value) {
    if (!style_.binary) return absl::StrAppend(&out_, absl::StrFormat("%.17g ", value));
    auto raw = std::bit_cast<std::array<char, sizeof(Number)>>(value);
    if (style_.big_endian != (std::endian::native == std::endian::big)) std::ranges::reverse(raw);
    out_.append(raw.data(), raw.size());
  }
  void Ints(const std::vector<int64_t>& values) {
    for (const int64_t value : values) Put(static_cast<int32_t>(value));
  }
  void Sizes(const std::vector<int64_t>& values) {
    for (const int64_t value : values) style_.data_size == 4 ? Put(static_cast<uint32_t>(value)) : Put(value);
  }
  void Reals(const std::vector<double>& values) {
    const bool single = style_.version == 2 && style_.data_size == 4;
    for (const double value : values) single ? Put(static_cast<float>(value)) : Put(value);
  }
  void EndLine() { out_ += style_.binary ? "" : "\n"; }

  void Section(const std::string& name, void (GmshWriter::*body)()) {
    absl::StrAppend(&out_, "$", name, "\n");
    (this->*body)();
    absl::StrAppend(&out_, "\n$End", name, "\n");
  }

  void NodeList() {
    absl::StrAppend(&out_, drawing_.nodes.size(), "\n");
    for (const auto& [tag, position] : drawing_.nodes) {
      Ints({tag});
      Reals({position.begin(), position.end()});
      if (style_.parametric) {
        Ints({2, 1});
        Reals({0.25, 0.75});
      }
      EndLine();
    }
  }

  void ElementList() {
    std::vector<std::pair<const Drawing::Element*, int>> listed;
    for (const Drawing::Element& element : drawing_.elements) {
      for (const int group : element.groups) listed.emplace_back(&element, group);
      if (element.groups.empty()) listed.emplace_back(&element, 0);
    }
    absl::StrAppend(&out_, listed.size(), "\n");
    int tag = 0;
    for (const auto& [element, group] : listed) {
      style_.binary ? Ints({element->type, 1, 4, ++tag}) : Ints({++tag, element->type, 4});
      Ints({group, 99, 1, -2});  // After the group come the entity and the partitions.
      Ints(element->nodes);
      EndLine();
    }
  }

  void Entities() {
    for (int dimension = 0; dimension <= 3; ++dimension) {
      Sizes({std::ranges::count(drawing_.elements, dimension, &Drawing::Element::dimension)});
    }
    for (int dimension = 0; dimension <= 3; ++dimension) {
      for (int entity = 1; entity <= drawing_.elements.size(); ++entity) {
        const Drawing::Element& element = drawing_.elements[entity - 1];
        if (element.dimension != dimension) continue;
        EndLine();
        Ints({entity});
        Reals(std::vector<double>(dimension == 0 ? 3 : 6));
        Sizes({std::ssize(element.groups)});
        Ints({element.groups.begin(), element.groups.end()});
        if (dimension == 0) continue;
        Sizes({1});
        Ints({-1});
      }
    }
  }

  void NodeBlock() {
    Sizes({1, std::ssize(drawing_.nodes), 1, 1000});
    EndLine();
    Ints({2, 1, style_.parametric});
    Sizes({std::ssize(drawing_.nodes)});
    for (const Drawing::Node& node : drawing_.nodes) {
      EndLine();
      Sizes({node.tag});
    }
    for (const Drawing::Node& node : drawing_.nodes) {
      EndLine();
      Reals({node.position.begin(), node.position.end()});
      if (style_.parametric) Reals({0.25, 0.75});
    }
  }

  void ElementBlocks() {
    const int64_t count = std::ssize(drawing_.elements);
    Sizes({count, count, 1, count});
    int tag = 0;
    for (const Drawing::Element& element : drawing_.elements) {
      EndLine();
      Ints({element.dimension, ++tag, element.type});
      Sizes({1});
      EndLine();
      Sizes({tag});
      Sizes(element.nodes);
    }
  }

  const Drawing& drawing_;
  const FileStyle& style_;
  std::string out_;
};

}  // namespace

std::string WriteGmsh(const Drawing& drawing, const FileStyle& style) { return GmshWriter(drawing, style).Write(); }

}  // namespace leeway
