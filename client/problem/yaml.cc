#include "client/problem/yaml.h"

#include <yaml-cpp/eventhandler.h>
#include <yaml-cpp/exceptions.h>
#include <yaml-cpp/mark.h>
#include <yaml-cpp/parser.h>

#include <algorithm>
#include <map>
#include <optional>
#include <set>
#include <sstream>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_split.h"
#include "base/encoding.h"
#include "base/names.h"
#include "base/status.h"
#include "client/problem/indentation.h"

namespace leeway::client {
namespace {

// At a stray comma yaml-cpp finds empty documents without end.
constexpr int kMaxEmptyDocuments = 8;
// yaml-cpp scans all the opening brackets in a row, at some 200 bytes each, before it reports the first.
constexpr int kMaxOpenBrackets = 2000;

// The only way to stop yaml-cpp's parser is an exception.
struct Refusal {
  absl::Status status;
};

Origin AtLine(const Origin& start, int lines_before) {
  return {start.source, start.on_command_line() ? 0 : start.line + std::max(lines_before, 0)};
}

int OpenParentheses(const std::string& text) { return std::ranges::count(text, '(') - std::ranges::count(text, ')'); }

// Of the last character of one text and the first of the next.
bool AreDigits(const std::string& left, const std::string& right) {
  return !left.empty() && absl::ascii_isdigit(left.back()) && absl::ascii_isdigit(right[0]);
}

// Builds the tree from the parser's events.
class TreeBuilder : public YAML::EventHandler {
 public:
  TreeBuilder(absl::string_view text, Origin start) : text_(text), start_(std::move(start)) {}

  YamlNode TakeDocument() { return std::exchange(document_, {}); }

  void OnDocumentStart(const YAML::Mark&) override {}
  void OnDocumentEnd() override {}

  void OnNull(const YAML::Mark& mark, YAML::anchor_t anchor) override {
    const absl::string_view rest = TextAt(mark);
    const bool typed = absl::StartsWith(rest, "~") || absl::StartsWithIgnoreCase(rest, "null");
    Add({.kind = typed ? YamlNode::Kind::kNull : YamlNode::Kind::kEmpty, .origin = At(mark)}, anchor);
  }

  void OnScalar(const YAML::Mark& mark, const std::string& tag, YAML::anchor_t anchor,
                const std::string& value) override {
    CheckTag(mark, tag);
    const bool quoted = tag != "?";
    const absl::string_view before = text_.substr(0, mark.pos);
    const bool bare_comma = absl::EndsWith(before, ",") && !absl::EndsWith(before, " ,");
    // yaml-cpp leaves tabs at the end of a plain value.
    Add({.kind = YamlNode::Kind::kScalar,
         .text = ToUtf8(quoted ? value : absl::StripTrailingAsciiWhitespace(value)),
         .quoted = quoted,
         .follows_bare_comma = bare_comma,
         .origin = At(mark)},
        anchor);
  }

  void OnAlias(const YAML::Mark& mark, YAML::anchor_t anchor) override {
    const auto found = anchors_.find(anchor);
    if (found == anchors_.end()) Refuse(At(mark), "an alias refers to a value that contains it");
    CountTree(found->second, open_.size(), At(mark));
    YamlNode copy = found->second;
    copy.origin = At(mark);
    Add(std::move(copy), YAML::NullAnchor);
  }

  void OnSequenceStart(const YAML::Mark& mark, const std::string& tag, YAML::anchor_t anchor,
                       YAML::EmitterStyle::value style) override {
    Open(YamlNode::Kind::kList, mark, tag, anchor, style);
  }
  void OnMapStart(const YAML::Mark& mark, const std::string& tag, YAML::anchor_t anchor,
                  YAML::EmitterStyle::value style) override {
    Open(YamlNode::Kind::kMap, mark, tag, anchor, style);
  }
  void OnSequenceEnd() override { Close(); }
  void OnMapEnd() override { Close(); }

 private:
  // A list or a map that has not ended yet.
  struct Collection {
    YamlNode node;
    std::string key;
    YAML::anchor_t anchor = YAML::NullAnchor;
    bool in_brackets = false;
    // The last child has its key, and its value comes next.
    bool awaits_value = false;
  };

  Origin At(const YAML::Mark& mark) const { return AtLine(start_, mark.line); }
  absl::string_view TextAt(const YAML::Mark& mark) const { return absl::ClippedSubstr(text_, mark.pos); }

  // The key of the value being read.
  std::string Key() const {
    if (open_.empty()) return "";
    const Collection& parent = open_.back();
    if (parent.node.kind == YamlNode::Kind::kList) return ItemKey(parent.key, parent.node.children.size());
    return parent.awaits_value ? ChildKey(parent.key, parent.node.children.back().key) : parent.key;
  }

  [[noreturn]] void Refuse(const Origin& origin, absl::string_view what) const {
    throw Refusal{origin.Error(Key(), what)};
  }

  // In `weight: !x + 1`, YAML takes "!x" for a tag and would leave "+ 1".
  void CheckTag(const YAML::Mark& mark, const std::string& tag) const {
    // A quoted value and one after a lone "!" both have the tag "!"; what comes first in the text tells them apart.
    const absl::string_view rest = TextAt(mark);
    const bool quoted = tag == "!" && !absl::StartsWith(absl::ClippedSubstr(rest, rest.find_first_of("!\"'|>")), "!");
    const bool none = tag.empty() || tag == "?" || quoted;
    if (none || absl::StartsWith(tag, "tag:yaml.org,2002:")) return;
    Refuse(At(mark), "YAML reads a leading ! as a tag; put the expression in quotes");
  }

  void Count(const YamlNode& node, size_t depth, const Origin& origin) {
    values_ += 1;
    bytes_ += node.key.size() + node.text.size();
    if (depth > kMaxYamlDepth) Refuse(origin, absl::StrCat("nested deeper than the limit of ", kMaxYamlDepth));
    if (values_ > kMaxYamlValues || bytes_ > kMaxYamlExpandedBytes) {
      Refuse(origin, absl::StrCat("with its aliases expanded, the YAML is past the limit of ", kMaxYamlValues,
                                  " values or ", kMaxYamlExpandedBytes >> 20, " MiB"));
    }
  }

  void CountTree(const YamlNode& node, size_t depth, const Origin& origin) {
    Count(node, depth, origin);
    for (const YamlNode& child : node.children) CountTree(child, depth + 1, origin);
  }

  void Open(YamlNode::Kind kind, const YAML::Mark& mark, const std::string& tag, YAML::anchor_t anchor,
            YAML::EmitterStyle::value style) {
    CheckTag(mark, tag);
    Collection collection{.node = {.kind = kind, .origin = At(mark)},
                          .key = Key(),
                          .anchor = anchor,
                          .in_brackets = style == YAML::EmitterStyle::Flow};
    if (open_.size() >= kMaxYamlDepth) Count(collection.node, open_.size() + 1, At(mark));
    open_.push_back(std::move(collection));
  }

  void Close() {
    Collection collection = std::move(open_.back());
    open_.pop_back();
    if (collection.in_brackets) JoinCutExpressions(collection.node);
    if (collection.node.kind == YamlNode::Kind::kMap) {
      RefuseRepeatedKeys(collection);
      ExpandMergeKey(collection.node);
    }
    Add(std::move(collection.node), collection.anchor);
  }

  void Add(YamlNode node, YAML::anchor_t anchor) {
    Count(node, open_.size(), node.origin);
    if (anchor != YAML::NullAnchor) {
      CountTree(node, open_.size(), node.origin);
      anchors_[anchor] = node;
    }
    if (open_.empty()) {
      document_ = std::move(node);
      return;
    }
    Collection& parent = open_.back();
    std::vector<YamlNode>& children = parent.node.children;
    if (parent.node.kind == YamlNode::Kind::kList) {
      children.push_back(std::move(node));
    } else if (std::exchange(parent.awaits_value, false)) {
      node.key = std::move(children.back().key);
      node.origin = children.back().origin;
      node.follows_bare_comma = children.back().follows_bare_comma;
      children.back() = std::move(node);
    } else {
      if (node.kind != YamlNode::Kind::kScalar)
        Refuse(node.origin, "not valid YAML here: expected a key; check the brackets");
      children.push_back(
          {.key = std::move(node.text), .follows_bare_comma = node.follows_bare_comma, .origin = node.origin});
      parent.awaits_value = true;
    }
  }

  // The pieces after the first are further items in a list, and keys without values in a map. No key starts with a
  // digit, so in a map the rest of 0,5 is such a piece too.
  static void JoinCutExpressions(YamlNode& collection) {
    const bool list = collection.kind == YamlNode::Kind::kList;
    const auto unquoted = [](const YamlNode& node) { return node.kind == YamlNode::Kind::kScalar && !node.quoted; };
    std::vector<YamlNode> joined;
    int open = 0;
    for (YamlNode& child : collection.children) {
      const std::string& piece = list ? child.text : child.key;
      const bool amid_digits = child.follows_bare_comma && !joined.empty() && unquoted(joined.back()) &&
                               AreDigits(joined.back().text, piece);
      if (list ? open > 0 && unquoted(child) : (open > 0 || amid_digits) && child.absent()) {
        absl::StrAppend(&joined.back().text, amid_digits ? "," : ", ", piece);
        open += OpenParentheses(piece);
      } else {
        open = unquoted(child) ? OpenParentheses(child.text) : 0;
        joined.push_back(std::move(child));
      }
    }
    collection.children = std::move(joined);
  }

  static void RefuseRepeatedKeys(const Collection& map) {
    std::map<absl::string_view, const YamlNode*> seen;
    for (const YamlNode& child : map.node.children) {
      const auto [first, fresh] = seen.emplace(child.key, &child);
      if (fresh) continue;
      const std::string where =
          child.origin.on_command_line() ? "" : absl::StrCat(", first on line ", first->second->origin.line);
      throw Refusal{child.origin.Error(ChildKey(map.key, child.key),
                                       absl::StrCat("this key is repeated", where, "; give it once"))};
    }
  }

  // `<<: *other` adds those of the other map's entries that this one lacks.
  void ExpandMergeKey(YamlNode& map) const {
    const auto entry = map.Find("<<");
    if (entry == map.children.end()) return;
    std::vector<YamlNode> sources =
        entry->kind == YamlNode::Kind::kList ? entry->children : std::vector<YamlNode>{*entry};
    map.children.erase(entry);
    std::set<std::string> present;
    for (const YamlNode& child : map.children) present.insert(child.key);
    for (YamlNode& source : sources) {
      if (source.kind != YamlNode::Kind::kMap) Refuse(source.origin, "<< takes a mapping, or a list of mappings");
      for (YamlNode& child : source.children) {
        if (present.insert(child.key).second) map.children.push_back(std::move(child));
      }
    }
  }

  absl::string_view text_;
  Origin start_;
  YamlNode document_;
  std::vector<Collection> open_;
  std::map<YAML::anchor_t, YamlNode> anchors_;
  size_t values_ = 0;
  size_t bytes_ = 0;
};

// Refuses what yaml-cpp does not handle well. It takes some control characters for the end of the text.
absl::Status CheckCharacters(absl::string_view text, const Origin& start) {
  int line = 0;
  int open = 0;
  for (const char c : text) {
    line += c == '\n';
    open = std::max(0, open + (c == '[' || c == '{') - (c == ']' || c == '}'));
    if (open > kMaxOpenBrackets) {
      return AtLine(start, line).Error("", absl::StrCat("nested deeper than the limit of ", kMaxYamlDepth));
    }
    if (absl::ascii_iscntrl(c) && c != '\n' && c != '\t') {
      return AtLine(start, line)
          .Error("", absl::StrCat("YAML text cannot hold the control character ", Quote(absl::string_view(&c, 1))));
    }
  }
  return absl::OkStatus();
}

absl::Status SyntaxError(const YAML::Exception& error, absl::string_view text, const Origin& start) {
  const std::vector<absl::string_view> lines = absl::StrSplit(absl::StripTrailingAsciiWhitespace(text), '\n');
  const int index = std::clamp<int>(error.mark.line, 0, lines.size() - 1);
  const absl::string_view line = lines[index];
  std::string what = absl::StrCat("not valid YAML: ", error.msg);
  if (absl::StrContains(line.substr(0, line.find_first_not_of(" \t")), '\t')) {
    what += "; indent with spaces, not tabs";
  } else if (absl::StartsWith(line, "```")) {
    what += "; remove the lines of ``` that came with the copied text";
  } else if (error.msg == YAML::ErrorMsg::EOF_IN_SCALAR) {
    what += "; a quote is not closed";
  } else if (line.find_first_of("!*&|>") != absl::string_view::npos) {
    what += "; check the indentation and brackets, and put an expression that starts with a symbol in quotes";
  } else {
    what += "; check the indentation and brackets";
  }
  return AtLine(start, index).Error("", what);
}

absl::StatusOr<YamlNode> ParseOneDocument(const std::string& text, const Origin& start) {
  // yaml-cpp misses an unclosed quote if the text ends with a line break.
  std::istringstream stream(text + (text.ends_with('\n') ? "#" : "\n#"));
  YAML::Parser parser(stream);
  TreeBuilder builder(text, start);
  YamlNode found{.origin = start};
  for (int count = 0; parser.HandleNextDocument(builder); ++count) {
    YamlNode document = builder.TakeDocument();
    if (count > kMaxEmptyDocuments) return document.origin.Error("", "not valid YAML: a stray comma or bracket");
    if (document.kind == YamlNode::Kind::kEmpty) continue;
    if (found.kind != YamlNode::Kind::kEmpty) {
      return document.origin.Error("", "a second YAML document starts here; give one, with its keys equally indented");
    }
    found = std::move(document);
  }
  return found;
}

absl::StatusOr<YamlNode> ParseOrRefuse(const std::string& text, const Origin& start) {
  try {
    return ParseOneDocument(text, start);
  } catch (const Refusal& refusal) {
    return refusal.status;
  } catch (const YAML::Exception& error) {
    return SyntaxError(error, text, start);
  }
}

bool HaveSameShape(const YamlNode& a, const YamlNode& b) {
  return a.kind == b.kind && a.key == b.key && std::ranges::equal(a.children, b.children, HaveSameShape);
}

// Nothing unless the usual widths of a tab agree, of those under which the text is YAML at all.
std::optional<YamlNode> ParseWithTabs(const std::string& text, const Origin& start) {
  std::optional<YamlNode> found;
  for (const size_t width : {2, 4, 8}) {
    const std::string spaced = WithoutTabIndentation(text, width);
    if (spaced == text) break;
    absl::StatusOr<YamlNode> tree = ParseOrRefuse(spaced, start);
    if (!tree.ok()) continue;
    if (found && !HaveSameShape(*found, *tree)) return std::nullopt;
    found = *std::move(tree);
  }
  return found;
}

}  // namespace

absl::StatusOr<YamlNode> ParseYaml(absl::string_view bytes, const Origin& start) {
  if (bytes.size() > kMaxYamlBytes) {
    return start.Error("", absl::StrCat("larger than the limit of ", kMaxYamlBytes >> 20, " MiB"));
  }
  const absl::StatusOr<std::string> text = DecodeText(bytes);
  if (!text.ok()) return start.Error("", text.status().message());
  RETURN_IF_ERROR(CheckCharacters(*text, start));
  const std::string plain = WithoutNoBreakSpacing(*text);
  absl::StatusOr<YamlNode> tree = ParseOrRefuse(plain, start);
  if (tree.ok()) return tree;
  if (std::optional<YamlNode> with_tabs = ParseWithTabs(plain, start)) return *std::move(with_tabs);
  return tree;
}

}  // namespace leeway::client
