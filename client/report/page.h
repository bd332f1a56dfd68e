// The HTML page of a report. It has no script, and refers to nothing outside itself.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "absl/strings/string_view.h"
#include "client/output/format.h"
#include "leeway/v1/problem.pb.h"

namespace leeway::client {

enum class FigureName : uint8_t {
  kControl,
  kActuation,
  kTarget,
  kStateMean,
  kStateStddev,
  kTracking,
  kErrors,
  kConvergence,
  kObjective,
  kErrorByWork,
  kErrorByTime,
  kErrorCloseUp,
};

// In the order of FigureName. Each is a figure's id in the page, and the stem of its file.
inline constexpr const char* kFigureNames[] = {"control",      "actuation",     "target",        "state_mean",
                                               "state_stddev", "tracking",      "errors",        "convergence",
                                               "objective",    "error_by_work", "error_by_time", "error_close_up"};

struct Report {
  std::string html;
  // SVG documents by name.
  std::map<std::string, std::string> figures;
};

enum class Tone : uint8_t { kPlain, kGood, kDoubtful, kBad };

// A figure in large type at the top of the page.
struct Headline {
  std::string label;
  std::string value;
  std::string meaning;
};

// Every string is plain text and is escaped here, but for a figure's SVG. In captions and paragraphs, `backquotes` mark
// code.
class Page {
 public:
  // `status` is a word or two, shown in the colour of `tone` before the sentence.
  Page(absl::string_view title, absl::string_view status, Tone tone, absl::string_view sentence);

  void AddHeadlines(const std::vector<Headline>& headlines);
  void AddNotice(absl::string_view label, absl::string_view text, Tone tone);
  // A notice for each of the first few dozen.
  void AddWarnings(const std::vector<std::string>& warnings);

  // What follows is laid out in cards, two abreast where there is room.
  void StartSection(absl::string_view heading);
  void AddFigure(FigureName name, std::string svg, absl::string_view caption);
  // The methods below write into the card that was started last.
  void StartCard(absl::string_view heading, bool full_width = false);
  void AddParagraph(absl::string_view text);
  // The first row holds the headings, and the first column the rows' names.
  void AddTable(const TextTable& table);
  // Rows of a name and a value.
  void AddFacts(const TextTable& facts);

  // A section with the problem as YAML.
  void AddProblem(const v1::Problem& problem, absl::string_view remark);

  Report Finish();

 private:
  void EndCard();

  Report report_;
  bool in_section_ = false;
  bool in_card_ = false;
};

}  // namespace leeway::client
