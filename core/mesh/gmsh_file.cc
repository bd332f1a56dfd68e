#include "core/mesh/gmsh_file.h"

#include <cstdlib>
#include <limits>
#include <optional>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"
#include "base/encoding.h"
#include "base/names.h"
#include "base/status.h"
#include "core/mesh/gmsh_scanner.h"
#include "core/mesh/mesh_limits.h"

namespace leeway {
namespace {

constexpr size_t kMostGroups = 100'000;
constexpr size_t kLongestGroupName = 1000;
constexpr size_t kShownOpening = 40;
// 1, as it reads in the other byte order.
constexpr int32_t kSwappedOne = 1 << 24;

std::string WrongFormat(absl::string_view version) {
  return absl::StrCat("has Gmsh format ", Quote(AsPrintable(version.substr(0, kShownOpening))),
                      ", but only 2.2 and 4.1 are read; convert it with: gmsh old.msh -save -format msh41 -o new.msh");
}

std::string NotAMesh(absl::string_view bytes) {
  const absl::string_view start = absl::StripLeadingAsciiWhitespace(bytes);
  if (absl::StartsWith(start, "$NOD")) return WrongFormat("1");
  if (absl::StartsWith(bytes, "\x1F\x8B") || absl::StartsWith(bytes, "PK\x03\x04")) {
    return "is compressed; unpack the Gmsh mesh in it first";
  }
  if (absl::StartsWith(bytes, "\xFF\xFE") || absl::StartsWith(bytes, "\xFE\xFF")) {
    return "starts like UTF-16 text, but is damaged or was binary; save it again from Gmsh";
  }
  for (const char* command : {"Point(", "Point (", "SetFactory", "Physical "}) {
    if (absl::StrContains(bytes, command)) {
      return "is a Gmsh geometry (.geo), not a mesh; make the .msh file with gmsh -2, or gmsh -3 for a volume";
    }
  }
  const absl::string_view opening = start.substr(0, std::min(start.find('\n'), kShownOpening));
  return absl::StrCat("is not a Gmsh mesh: it starts with ", Quote(AsPrintable(opening)),
                      " and has no $MeshFormat; save it from Gmsh as a .msh file of format 2.2 or 4.1");
}

// Text in UTF-16 or UTF-32, or with CR alone as its line end, as UTF-8 with LF. Nothing for any other file.
std::optional<std::string> Recoded(absl::string_view bytes) {
  const bool wide = absl::StrContains(bytes.substr(0, 4), '\0');
  if (!wide && (absl::StrContains(bytes, '\n') || !absl::StrContains(bytes, '\r'))) return std::nullopt;
  absl::StatusOr<std::string> text = DecodeText(bytes);
  // Recoding would change the numbers of a binary file, which always has zero bytes.
  if (!text.ok() || absl::StrContains(*text, '\0')) return std::nullopt;
  return *std::move(text);
}

// The sections are laid out in the Gmsh reference manual, under "MSH file format".
class GmshParser {
 public:
  GmshParser(absl::string_view bytes, const Interrupt& interrupt) : in_(bytes, interrupt) {}

  absl::StatusOr<GmshFile> Parse() && {
    for (std::string name = in_.NextSection(); !name.empty(); name = in_.NextSection()) {
      if (ReadSection(name)) {
        in_.EndSection();
      } else {
        in_.SkipSection();
      }
    }
    if (!has_elements_) in_.Fail("is cut off, or holds no mesh: it has no $Elements section; copy or save it again");
    RETURN_IF_ERROR(in_.status());
    return std::move(file_);
  }

 private:
  // False if the section has nothing that is needed.
  bool ReadSection(const std::string& name) {
    if (name == "MeshFormat") {
      ReadFormat();
    } else if (name == "PhysicalNames") {
      ReadNames();
    } else if (version_ == 4 && (name == "Entities" || name == "PartitionedEntities")) {
      ReadEntities(/*partitioned=*/name != "Entities");
    } else if (version_ == 2 && (name == "Nodes" || name == "ParametricNodes")) {
      ReadNodeList(/*parametric=*/name != "Nodes");
    } else if (version_ == 4 && name == "Nodes") {
      ReadBlocks(&GmshParser::ReadNodeBlock);
    } else if (version_ != 0 && name == "Elements") {
      has_elements_ = true;
      version_ == 2 ? ReadElementList() : ReadBlocks(&GmshParser::ReadElementBlock);
    } else {
      file_.periodic |= name == "Periodic";
      return false;
    }
    return true;
  }

  void ReadFormat() {
    const absl::string_view version = in_.Word();
    GmshScanner::Encoding encoding{.binary = in_.TextInt() != 0};
    const int data_size = in_.TextInt();
    if (version != "2.2" && version != "4.1") return in_.Fail(WrongFormat(version));
    version_ = version[0] - '0';
    // The data size is that of a real number in format 2.2, and that of a count or tag in 4.1.
    (version_ == 2 ? encoding.real_bytes : encoding.size_bytes) = data_size;
    in_.set_encoding(encoding);
    if (!encoding.binary) return;

    if (data_size != 4 && data_size != 8) return in_.FailHere(absl::StrCat("the data size is ", data_size));
    in_.RestOfLine();
    const int32_t one = in_.Int();
    if (one != 1 && one != kSwappedOne) return in_.FailHere("it claims to be binary, but has no mark of byte order");
    encoding.swap_bytes = one == kSwappedOne;
    in_.set_encoding(encoding);
  }

  int Dimension(int value) {
    if (value >= 0 && value <= 3) return value;
    in_.FailHere(absl::StrCat("a dimension is ", value));
    return 0;
  }

  // Notes that the group exists, and returns its tag; 0 means no group. A sign only gives an orientation.
  int Group(int dimension, int signed_tag) {
    if (signed_tag == 0 || signed_tag == std::numeric_limits<int>::min()) return 0;
    file_.group_names.try_emplace({dimension, std::abs(signed_tag)});
    if (file_.group_names.size() > kMostGroups) {
      in_.Fail(absl::StrCat("has more than ", kMostGroups, " physical groups, which is the limit; merge some of them"));
    }
    return std::abs(signed_tag);
  }

  void ReadNames() {
    for (int64_t left = in_.CheckedCount(in_.TextInt()); left > 0 && in_.ok(); --left) {
      const int dimension = Dimension(in_.TextInt());
      const int tag = Group(dimension, in_.TextInt());
      const absl::string_view name = absl::StripSuffix(absl::StripPrefix(in_.RestOfLine(), "\""), "\"");
      if (name.size() > kLongestGroupName) in_.FailHere(absl::StrCat("a name is ", name.size(), " bytes long"));
      if (tag != 0 && in_.ok()) file_.group_names[{dimension, tag}] = AsPrintable(name);
    }
  }

  void SkipInts(int64_t count) {
    for (; count > 0 && in_.ok(); --count) in_.Int();
  }

  void SkipReals(int count) {
    for (; count > 0; --count) in_.Real();
  }

  void ReadEntities(bool partitioned) {
    if (partitioned) {
      in_.Size();                 // The number of partitions.
      SkipInts(2 * in_.Count());  // Ghost entities.
    }
    const std::array<int64_t, 4> counts = {in_.Count(), in_.Count(), in_.Count(), in_.Count()};
    for (int dimension = 0; dimension <= 3; ++dimension) {
      for (int64_t i = 0; i < counts[dimension] && in_.ok(); ++i) ReadEntity(dimension, partitioned);
    }
  }

  void ReadEntity(int dimension, bool partitioned) {
    const int entity = in_.Int();
    // A cut between partitions carries the tags of the entity that it runs through, which have another dimension.
    bool is_cut = false;
    if (partitioned) {
      is_cut = in_.Int() != dimension;
      in_.Int();              // The parent entity.
      SkipInts(in_.Count());  // Partitions.
    }
    SkipReals(dimension == 0 ? 3 : 6);  // The position or bounding box.
    for (int64_t left = in_.Count(); left > 0 && in_.ok(); --left) {
      const int signed_tag = in_.Int();
      const int group = is_cut ? 0 : Group(dimension, signed_tag);
      if (group != 0) file_.entity_groups[{dimension, entity}].push_back(group);
    }
    if (dimension > 0) SkipInts(in_.Count());  // Bounding entities.
  }

  int64_t Tag() { return version_ == 2 && in_.encoding().binary ? in_.Int() : in_.Size(); }

  Eigen::Vector3d Position() {
    Eigen::Vector3d position;
    for (double& coordinate : position) coordinate = in_.Real();
    return position;
  }

  void ReadNodeList(bool parametric) {
    for (int64_t left = in_.CountLine(); left > 0 && in_.ok(); --left) {
      file_.nodes.push_back({Tag(), Position()});
      if (!parametric) continue;
      const int dimension = Dimension(in_.Int());
      in_.Int();  // The entity.
      SkipReals(dimension == 3 ? 0 : dimension);
    }
  }

  void ReadBlocks(void (GmshParser::*read_block)()) {
    const int64_t blocks = in_.Count();
    in_.Count();  // The total, and the least and the greatest tag.
    in_.Size();
    in_.Size();
    for (int64_t i = 0; i < blocks && in_.ok(); ++i) (this->*read_block)();
  }

  void ReadNodeBlock() {
    const int dimension = Dimension(in_.Int());
    in_.Int();  // The entity.
    const bool parametric = in_.Int() != 0;
    const size_t first = file_.nodes.size();
    for (int64_t left = in_.Count(); left > 0 && in_.ok(); --left) {
      file_.nodes.push_back({Tag(), Eigen::Vector3d::Zero()});
    }
    for (size_t node = first; node < file_.nodes.size() && in_.ok(); ++node) {
      file_.nodes[node].position = Position();
      if (parametric) SkipReals(dimension);
    }
  }

  // Null after an error.
  const GmshElementType* Type() {
    const int number = in_.Int();
    const GmshElementType* type = FindGmshElementType(number);
    if (type == nullptr) in_.Fail(RefusalOfGmshType(number));
    return type;
  }

  void ReadElementNodes(int64_t tag, const GmshElementType& type, int entity) {
    GmshElement element{.tag = tag, .type = &type, .entity = entity};
    for (int i = 0; i < type.nodes; ++i) {
      const int64_t node = Tag();
      if (i < element.nodes.size()) element.nodes[i] = node;
    }
    std::vector<GmshElement>& elements = file_.elements[type.shape.dimension];
    if (elements.size() == kMostCells) {
      return in_.Fail(absl::StrCat("has more than ", kMostCells, " cells, which is the limit; use a coarser mesh"));
    }
    elements.push_back(element);
  }

  void ReadElementBlock() {
    in_.Int();  // The dimension, which the type gives too.
    const int entity = in_.Int();
    const GmshElementType* type = Type();
    for (int64_t left = in_.Count(); left > 0 && in_.ok(); --left) ReadElementNodes(Tag(), *type, entity);
  }

  // Of an element's labels, the first is its physical group.
  void ReadListedElement(int64_t tag, const GmshElementType& type, int64_t labels) {
    const int group = labels > 0 ? Group(type.shape.dimension, in_.Int()) : 0;
    SkipInts(labels - 1);
    if (group != 0) file_.entity_groups.try_emplace({type.shape.dimension, group}, 1, group);
    ReadElementNodes(tag, type, group);
  }

  // In text each element gives its type and number of labels. In binary a run of elements shares them.
  void ReadElementList() {
    const bool binary = in_.encoding().binary;
    for (int64_t left = in_.CountLine(); left > 0 && in_.ok();) {
      const int64_t text_tag = binary ? 0 : Tag();
      const GmshElementType* type = Type();
      const int64_t run = binary ? in_.CheckedCount(in_.Int()) : 1;
      const int64_t labels = in_.CheckedCount(in_.Int());
      for (int64_t i = 0; i < run && in_.ok(); ++i) ReadListedElement(binary ? Tag() : text_tag, *type, labels);
      left -= run;
    }
  }

  GmshScanner in_;
  GmshFile file_;
  // 2 or 4, once $MeshFormat has been read.
  int version_ = 0;
  bool has_elements_ = false;
};

}  // namespace

absl::StatusOr<GmshFile> ParseGmshFile(absl::string_view bytes, const Interrupt& interrupt) {
  const std::optional<std::string> recoded = Recoded(bytes);
  if (recoded) bytes = *recoded;
  absl::ConsumePrefix(&bytes, "\xEF\xBB\xBF");  // A byte-order mark.
  if (!absl::StrContains(bytes, "$MeshFormat")) return absl::InvalidArgumentError(NotAMesh(bytes));
  return GmshParser(bytes, interrupt).Parse();
}

}  // namespace leeway
