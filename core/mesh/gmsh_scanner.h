// The words and numbers of a Gmsh file, text or binary.
#pragma once

#include <cstdint>
#include <string>

#include "absl/status/status.h"
#include "absl/strings/string_view.h"
#include "base/interrupt.h"

namespace leeway {

// Text as it is if it is UTF-8, and otherwise read as Latin-1. Control characters become spaces.
std::string AsPrintable(absl::string_view bytes);

// Keeps the first error. Reads stay safe after it, so a caller need only test ok() in its loops.
class GmshScanner {
 public:
  struct Encoding {
    bool binary = false;
    bool swap_bytes = false;
    int size_bytes = 8;
    int real_bytes = 8;
  };

  GmshScanner(absl::string_view bytes, const Interrupt& interrupt) : bytes_(bytes), interrupt_(interrupt) {}

  // An interrupt counts as an error.
  bool ok() {
    if (interrupt_.requested()) status_.Update(interrupt_.Check());
    return status_.ok();
  }
  const absl::Status& status() const { return status_; }
  void Fail(absl::string_view what);
  // Fails with the place in the file.
  void FailHere(absl::string_view what);

  const Encoding& encoding() const { return encoding_; }
  void set_encoding(const Encoding& encoding) { encoding_ = encoding; }

  // Goes past the next line that starts with "$", and returns the name on it; "" at the end of the file.
  std::string NextSection();
  // Goes past the current section's closing line, which must come next.
  void EndSection();
  void SkipSection();

  // These are text in every file.
  absl::string_view Word();
  absl::string_view RestOfLine();
  int32_t TextInt();
  int64_t CountLine();

  // These follow the encoding. A count is a size that is refused if the rest of the file could not hold so many items.
  int32_t Int();
  int64_t Size();
  int64_t Count();
  double Real();
  int64_t CheckedCount(int64_t count);

 private:
  template <class Number>
  Number Text();
  template <class Number>
  Number Binary();
  void FailAtWord(absl::string_view word, absl::string_view expected);
  void FailCutOff();

  absl::string_view bytes_;
  const Interrupt& interrupt_;
  size_t position_ = 0;
  Encoding encoding_;
  std::string section_;
  absl::Status status_;
};

}  // namespace leeway
