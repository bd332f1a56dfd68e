// Reading files of bounded size, and writing files that appear whole or not at all.
#pragma once

#include <cstdio>
#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"

namespace leeway::client {

// Reads a regular file or a pipe.
absl::StatusOr<std::string> ReadFile(const std::string& path, size_t max_bytes);

// Creates the folder if need be, and checks that files can be made in it.
absl::Status PrepareFolder(const std::string& folder);

// While it lives, any other process that asks for one on the same folder waits. Where the file system has no locks,
// it does nothing.
class FolderLock {
 public:
  explicit FolderLock(const std::string& folder);
  FolderLock(const FolderLock&) = delete;
  FolderLock& operator=(const FolderLock&) = delete;
  ~FolderLock();

 private:
  std::string path_;
  int descriptor_ = -1;
};

// Writes to a temporary file beside `path`, which takes its name in Commit(). Without a commit nothing is left.
class AtomicFile {
 public:
  explicit AtomicFile(std::string path);
  AtomicFile(const AtomicFile&) = delete;
  AtomicFile& operator=(const AtomicFile&) = delete;
  ~AtomicFile();

  // Errors are kept for Commit().
  void Append(absl::string_view text);
  absl::Status Commit();

 private:
  std::string path_;
  std::string temporary_;
  std::FILE* file_ = nullptr;
  int error_ = 0;
};

absl::Status WriteFile(const std::string& path, absl::string_view content);

// AlreadyExists if anything has that name.
absl::Status WriteNewFile(const std::string& path, absl::string_view content);

}  // namespace leeway::client
