#include "client/report/page.h"

#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "base/version.h"
#include "client/report/markup.h"
#include "client/report/problem_yaml.h"

namespace leeway::client {
namespace {

// Escaping makes text at most six times as long, so these keep any page to a few megabytes.
constexpr size_t kMostTitleBytes = 200;
constexpr size_t kMostProblemBytes = 300'000;
constexpr size_t kMostWarnings = 40;

// The policy makes a browser refuse scripts and requests, whatever the page holds.
constexpr char kPageHead[] = R"(<!DOCTYPE html>
<html lang="en" data-made-by="leeway">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<link rel="icon" href="data:,">
<style>
* { box-sizing: border-box; }
body { max-width: 1120px; margin: 0 auto; padding: 32px 20px; background: #f4f6f8; color: #1f2933;
  font: 15px/1.5 system-ui, Helvetica, Arial, sans-serif; overflow-wrap: anywhere; }
h1 { margin: 0 0 8px; font-size: 30px; line-height: 1.2; }
h2 { margin: 36px 0 12px; font-size: 20px; }
h3 { margin: 4px 0 10px; font-size: 16px; }
p { margin: 0 0 10px; }
code, pre { font: 13px/1.5 ui-monospace, Menlo, Consolas, monospace; }
code { padding: 1px 4px; border-radius: 4px; background: #eef1f4; }
pre { margin: 0 0 12px; padding: 12px; border-radius: 6px; background: #f4f6f8; overflow-x: auto; }
footer { margin-top: 28px; }
.plain { --ink: #1d5a96; --tint: #e3eefa; }
.good { --ink: #146c43; --tint: #dcf2e5; }
.doubtful { --ink: #8a5300; --tint: #fdf0d5; }
.bad { --ink: #a61b29; --tint: #fbe3e4; }
.status { margin-right: 6px; padding: 3px 11px; border-radius: 99px; background: var(--tint); color: var(--ink);
  font-weight: 600; white-space: nowrap; }
.notice { margin: 10px 0; padding: 10px 14px; border-left: 4px solid var(--ink); border-radius: 4px;
  background: var(--tint); }
.notice b { color: var(--ink); }
.headlines, .cards { display: grid; gap: 14px; }
.headlines { margin-top: 20px; grid-template-columns: repeat(auto-fit, minmax(160px, 1fr)); }
.headlines b { display: block; font-size: 22px; }
.cards { grid-template-columns: repeat(auto-fit, minmax(min(100%, 400px), 1fr)); }
.card { min-width: 0; margin: 0; padding: 14px 18px; border: 1px solid #dde2e8; border-radius: 10px; background: #fff;
  break-inside: avoid; }
.full, .cards > :last-child:nth-child(odd) { grid-column: 1 / -1; }
figure.card { padding: 10px; }
figure svg { display: block; width: 100%; max-width: 540px; height: auto; margin: 0 auto; }
figcaption { padding: 6px 10px; }
figcaption, footer, .faint { color: #52606d; font-size: 13.5px; }
.scroll { margin-bottom: 12px; overflow-x: auto; }
table { width: 100%; border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums; }
th, td { padding: 6px 0 6px 14px; border-bottom: 1px solid #e4e7eb; text-align: right; vertical-align: top;
  white-space: nowrap; }
th { color: #52606d; font-weight: 400; }
th:first-child { padding-left: 0; text-align: left; }
tr:last-child > * { border-bottom: 0; }
.card > :last-child:not(.notice) { margin-bottom: 0; }
.facts th { width: 1%; }
.facts td { text-align: left; white-space: normal; }
@media (max-width: 480px) {
  body { padding: 20px 8px; }
  h1 { font-size: 24px; }
  .headlines, .cards { gap: 8px; }
  .headlines b { font-size: 18px; }
  .card { padding: 10px 12px; }
  figure.card { padding: 4px 0; }
}
@media print { body { padding: 0; background: #fff; } pre { white-space: pre-wrap; } }
</style>
)";

const char* ClassOf(Tone tone) {
  constexpr const char* kClasses[] = {"plain", "good", "doubtful", "bad"};
  return kClasses[static_cast<int>(tone)];
}

std::string Prose(absl::string_view text) {
  const std::vector<std::string> parts = absl::StrSplit(Escape(text), '`');
  std::string html;
  for (size_t i = 0; i < parts.size(); ++i) {
    const bool code = i % 2 == 1 && i + 1 < parts.size();
    absl::StrAppend(&html, code ? "<code>" : i % 2 == 1 ? "`" : "", parts[i], code ? "</code>" : "");
  }
  return html;
}

std::string TableHtml(const TextTable& table, bool with_headings) {
  std::string html = absl::StrCat("<div class=\"scroll\"><table", with_headings ? "" : " class=\"facts\"", ">\n");
  for (size_t row = 0; row < table.size(); ++row) {
    html += "<tr>";
    for (size_t column = 0; column < table[row].size(); ++column) {
      const char* tag = column == 0 || (with_headings && row == 0) ? "th>" : "td>";
      absl::StrAppend(&html, "<", tag, Escape(table[row][column]), "</", tag);
    }
    html += "</tr>\n";
  }
  return html + "</table></div>\n";
}

}  // namespace

Page::Page(absl::string_view title, absl::string_view status, Tone tone, absl::string_view sentence) {
  const std::string heading = Escape(title, kMostTitleBytes);
  absl::StrAppend(&report_.html, kPageHead, "<title>", heading, " · leeway</title>\n</head>\n<body>\n<h1>", heading,
                  "</h1>\n<p><span class=\"status ", ClassOf(tone), "\">", Escape(status), "</span> ", Escape(sentence),
                  "</p>\n");
}

void Page::AddHeadlines(const std::vector<Headline>& headlines) {
  report_.html += "<div class=\"headlines\">\n";
  for (const Headline& headline : headlines) {
    absl::StrAppend(&report_.html, "<div class=\"card\">", Escape(headline.label), " <b>", Escape(headline.value),
                    "</b> <span class=\"faint\">", Prose(headline.meaning), "</span></div>\n");
  }
  report_.html += "</div>\n";
}

void Page::AddNotice(absl::string_view label, absl::string_view text, Tone tone) {
  absl::StrAppend(&report_.html, "<p class=\"notice ", ClassOf(tone), "\"><b>", Escape(label), ":</b> ", Prose(text),
                  "</p>\n");
}

void Page::AddWarnings(const std::vector<std::string>& warnings) {
  for (size_t i = 0; i < warnings.size() && i < kMostWarnings; ++i) AddNotice("Warning", warnings[i], Tone::kDoubtful);
  if (warnings.size() <= kMostWarnings) return;
  AddNotice("Warning", absl::StrCat(warnings.size() - kMostWarnings, " more are not shown"), Tone::kDoubtful);
}

void Page::StartSection(absl::string_view heading) {
  EndCard();
  if (std::exchange(in_section_, true)) report_.html += "</div>\n";
  absl::StrAppend(&report_.html, "<h2>", Escape(heading), "</h2>\n<div class=\"cards\">\n");
}

void Page::AddFigure(FigureName name, std::string svg, absl::string_view caption) {
  EndCard();
  const char* id = kFigureNames[static_cast<int>(name)];
  absl::StrAppend(&report_.html, "<figure class=\"card\" id=\"", id, "\">\n", svg, "<figcaption>", Prose(caption),
                  "</figcaption>\n</figure>\n");
  report_.figures[id] = std::move(svg);
}

void Page::StartCard(absl::string_view heading, bool full_width) {
  EndCard();
  in_card_ = true;
  absl::StrAppend(&report_.html, "<div class=\"card", full_width ? " full" : "", "\">\n");
  if (!heading.empty()) absl::StrAppend(&report_.html, "<h3>", Escape(heading), "</h3>\n");
}

void Page::AddParagraph(absl::string_view text) { absl::StrAppend(&report_.html, "<p>", Prose(text), "</p>\n"); }
void Page::AddTable(const TextTable& table) { report_.html += TableHtml(table, /*with_headings=*/true); }
void Page::AddFacts(const TextTable& facts) { report_.html += TableHtml(facts, /*with_headings=*/false); }

void Page::AddProblem(const v1::Problem& problem, absl::string_view remark) {
  StartSection("The problem as it was run");
  StartCard("", /*full_width=*/true);
  report_.html += "<pre id=\"problem\">";
  size_t room = kMostProblemBytes;
  const std::string yaml = ProblemYaml(problem);
  for (const absl::string_view line : absl::StrSplit(yaml, '\n', absl::SkipEmpty())) {
    absl::StrAppend(&report_.html, Escape(line, room), "\n");
    if (line.size() >= room) {
      report_.html += "# The rest is too long to show.\n";
      break;
    }
    room -= line.size();
  }
  absl::StrAppend(&report_.html, "</pre>\n<p class=\"faint\">", Prose(remark), "</p>\n");
}

Report Page::Finish() {
  EndCard();
  absl::StrAppend(&report_.html, in_section_ ? "</div>\n" : "", "<footer>Made by leeway ", Escape(Version()),
                  ". Each figure is also an SVG file in the folder <code>figures</code>.</footer>\n</body>\n</html>\n");
  return std::move(report_);
}

void Page::EndCard() {
  if (std::exchange(in_card_, false)) report_.html += "</div>\n";
}

}  // namespace leeway::client
