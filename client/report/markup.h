// Text and drawings for HTML and SVG. Whatever a user or a server wrote stays text.
#pragma once

#include <cstddef>
#include <span>
#include <string>

#include "absl/strings/string_view.h"

namespace leeway::client {

// One line that is safe in an element or a quoted attribute of HTML or XML. What is past `most_bytes` is cut off.
std::string Escape(absl::string_view text, size_t most_bytes = 2000);

inline constexpr char kInk[] = "#1f2933";
inline constexpr char kFaintInk[] = "#5f6b7a";
inline constexpr char kGridInk[] = "#e4e7eb";

// All figures are equally wide, so that their lettering is of one size on a page. Lengths are in pixels, y downwards.
inline constexpr double kFigureWidth = 440;
// The width of a digit in the widest of the usual fonts.
inline constexpr double kLetterWidth = 7.3;

struct Pixel {
  double x = 0;
  double y = 0;
};

struct Box {
  double right() const { return left + width; }
  double bottom() const { return top + height; }
  Pixel centre() const { return {left + width / 2, top + height / 2}; }

  double left = 0;
  double top = 0;
  double width = 0;
  double height = 0;
};

struct Pen {
  const char* colour = kInk;
  double width = 1;
  bool dashed = false;
};

enum class Align { kStart, kMiddle, kEnd };

// A figure that stands alone as a file, and may as well be put in a page: it has no ids and no style sheet.
class Svg {
 public:
  // `at` is on the middle line of the text.
  void Text(Pixel at, absl::string_view text, Align align = Align::kMiddle, const char* colour = kFaintInk);
  // Reads upwards.
  void UprightText(Pixel centre, absl::string_view text);
  void Line(Pixel from, Pixel to, const Pen& pen);
  void Polyline(std::span<const Pixel> points, const Pen& pen);
  void Polygon(std::span<const Pixel> points, const char* colour, double opacity);
  void Dot(Pixel centre, const char* colour, bool hollow);
  void Fill(const Box& box, const char* colour);
  void Outline(const Box& box, const char* colour);
  // Stretches a PNG file over the box.
  void Image(const Box& box, absl::string_view png);

  // The whole document. The title takes the top 30 pixels.
  std::string Finish(absl::string_view title, double height) const;

 private:
  std::string body_;
};

}  // namespace leeway::client
