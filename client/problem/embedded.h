// Files that the build puts into the program, through client/embed.cmake.
#pragma once

#include <vector>

#include "absl/strings/string_view.h"

namespace leeway::client {

struct EmbeddedFile {
  // Without its folder and its extension.
  absl::string_view name;
  absl::string_view content;
};

// client/templates/*.yaml. The first line of each is a comment that says what it is.
std::vector<EmbeddedFile> TemplateFiles();

// One FileDescriptorSet of problem.proto and its imports. Unlike the generated code, it has their comments.
std::vector<EmbeddedFile> DescriptorFiles();

}  // namespace leeway::client
