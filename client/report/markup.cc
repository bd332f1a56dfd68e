#include "client/report/markup.h"

#include <array>
#include <cmath>

#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"
#include "client/io/console.h"

namespace leeway::client {
namespace {

std::string PointList(std::span<const Pixel> points) {
  std::string list;
  for (const Pixel& point : points) absl::StrAppendFormat(&list, "%.1f,%.1f ", point.x, point.y);
  return list;
}

std::string BoxAttributes(const Box& box) {
  return absl::StrFormat(R"(x="%.2f" y="%.2f" width="%.2f" height="%.2f")", box.left, box.top, box.width, box.height);
}

}  // namespace

std::string Escape(absl::string_view text, size_t most_bytes) {
  const bool cut = text.size() > most_bytes;
  while (cut && most_bytes > 0 && (text[most_bytes] & 0xC0) == 0x80) --most_bytes;
  // XML has no way to write the last two.
  return absl::StrReplaceAll(Printable(text.substr(0, most_bytes)) + (cut ? "…" : ""), {{"&", "&amp;"},
                                                                                        {"<", "&lt;"},
                                                                                        {">", "&gt;"},
                                                                                        {"\"", "&quot;"},
                                                                                        {"'", "&#39;"},
                                                                                        {"\xEF\xBF\xBE", "\\ufffe"},
                                                                                        {"\xEF\xBF\xBF", "\\uffff"}});
}

void Svg::Text(Pixel at, absl::string_view text, Align align, const char* colour) {
  const char* anchor = align == Align::kStart ? "start" : align == Align::kEnd ? "end" : "middle";
  absl::StrAppendFormat(&body_, "<text x=\"%.1f\" y=\"%.1f\" text-anchor=\"%s\" fill=\"%s\">%s</text>\n", at.x,
                        at.y + 4, anchor, colour, Escape(text));
}

void Svg::UprightText(Pixel centre, absl::string_view text) {
  absl::StrAppendFormat(&body_, "<g transform=\"rotate(-90 %.1f %.1f)\">", centre.x, centre.y);
  Text(centre, text, Align::kMiddle, kInk);
  body_ += "</g>\n";
}

void Svg::Line(Pixel from, Pixel to, const Pen& pen) { Polyline(std::array{from, to}, pen); }

void Svg::Polyline(std::span<const Pixel> points, const Pen& pen) {
  absl::StrAppendFormat(&body_, "<polyline points=\"%s\" fill=\"none\" stroke=\"%s\" stroke-width=\"%g\"%s/>\n",
                        PointList(points), pen.colour, pen.width, pen.dashed ? " stroke-dasharray=\"5 3\"" : "");
}

void Svg::Polygon(std::span<const Pixel> points, const char* colour, double opacity) {
  absl::StrAppendFormat(&body_, "<polygon points=\"%s\" fill=\"%s\" fill-opacity=\"%g\"/>\n", PointList(points), colour,
                        opacity);
}

void Svg::Dot(Pixel centre, const char* colour, bool hollow) {
  absl::StrAppendFormat(&body_, "<circle cx=\"%.1f\" cy=\"%.1f\" r=\"2.6\" fill=\"%s\" stroke=\"%s\"/>\n", centre.x,
                        centre.y, hollow ? "#fff" : colour, colour);
}

void Svg::Fill(const Box& box, const char* colour) {
  absl::StrAppendFormat(&body_, "<rect %s fill=\"%s\"/>\n", BoxAttributes(box), colour);
}

void Svg::Outline(const Box& box, const char* colour) {
  absl::StrAppendFormat(&body_, "<rect %s fill=\"none\" stroke=\"%s\" stroke-width=\"0.7\"/>\n", BoxAttributes(box),
                        colour);
}

// xlink:href is what every viewer and editor of SVG reads.
void Svg::Image(const Box& box, absl::string_view png) {
  absl::StrAppend(&body_, "<image ", BoxAttributes(box),
                  R"( preserveAspectRatio="none" xlink:href="data:image/png;base64,)", absl::Base64Escape(png),
                  "\"/>\n");
}

std::string Svg::Finish(absl::string_view title, double height) const {
  constexpr char kDocument[] =
      R"(<svg data-made-by="leeway" xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" role="img" )"
      R"(width="%1$g" height="%2$g" viewBox="0 0 %1$g %2$g" font-size="11.5" stroke-linejoin="round" )"
      R"(font-family="system-ui, Helvetica, Arial, sans-serif">
<title>%3$s</title>
<rect width="%1$g" height="%2$g" fill="#fff"/>
<text x="8" y="19" font-size="14" font-weight="600" fill="%4$s">%3$s</text>
%5$s</svg>
)";
  return absl::StrFormat(kDocument, kFigureWidth, std::ceil(height), Escape(title), kInk, body_);
}

}  // namespace leeway::client
