#include "client/io/files.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>
#include <filesystem>
#include <utility>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"

namespace leeway::client {

absl::StatusOr<std::string> ReadFile(const std::string& path, size_t max_bytes) {
  const auto refuse = [&](absl::string_view why) {
    return absl::InvalidArgumentError(absl::StrCat("cannot read ", path, ": ", why));
  };
  const auto too_large = [&] {
    return refuse(absl::StrFormat("it is larger than the limit of %g MiB", static_cast<double>(max_bytes) / (1 << 20)));
  };
  if (path.find('\0') != std::string::npos) return refuse("its name has a null character");
  const int descriptor = open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (descriptor < 0) return refuse(std::strerror(errno));
  const absl::Cleanup closer = [descriptor] { close(descriptor); };

  struct stat facts {};
  if (fstat(descriptor, &facts) != 0) return refuse(std::strerror(errno));
  if (S_ISDIR(facts.st_mode)) return refuse("it is a folder");
  if (S_ISCHR(facts.st_mode) || S_ISBLK(facts.st_mode)) return refuse("it is a device");
  if (std::cmp_greater(facts.st_size, max_bytes)) return too_large();

  std::string content;
  content.reserve(facts.st_size);
  char block[1 << 16];
  while (const ssize_t count = read(descriptor, block, sizeof(block))) {
    if (count < 0 && errno == EINTR) continue;
    if (count < 0) return refuse(std::strerror(errno));
    if (content.size() + count > max_bytes) return too_large();
    content.append(block, count);
  }
  return content;
}

absl::Status PrepareFolder(const std::string& folder) {
  const auto refuse = [&](absl::string_view why) {
    return absl::InvalidArgumentError(absl::StrCat("cannot write to the folder ", folder, ": ", why));
  };
  std::error_code error;
  std::filesystem::create_directories(folder, error);
  if (error) return refuse(error.message());
  std::string probe = folder + "/.leeway-XXXXXX";
  const int descriptor = mkstemp(probe.data());
  if (descriptor < 0) return refuse(std::strerror(errno));
  close(descriptor);
  unlink(probe.c_str());
  return absl::OkStatus();
}

// The lock is on a file of its own, since a script that runs leeway may hold one on the folder. Whoever held it before
// has removed that file, so a lock counts only if its file still has the name.
FolderLock::FolderLock(const std::string& folder) : path_(folder + "/.leeway-lock") {
  const auto open_for = [&](int access) {
    descriptor_ = open(path_.c_str(), access | O_CREAT | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC, 0666);
    return descriptor_ >= 0;
  };
  // NFS locks only what is open for writing, and another user's file can only be read.
  while (open_for(O_RDWR) || open_for(O_RDONLY)) {
    while (flock(descriptor_, LOCK_EX) != 0 && errno == EINTR) continue;
    struct stat held {};
    struct stat named {};
    if (fstat(descriptor_, &held) != 0 || (lstat(path_.c_str(), &named) == 0 && named.st_ino == held.st_ino)) return;
    close(descriptor_);
  }
}

FolderLock::~FolderLock() {
  if (descriptor_ < 0) return;
  unlink(path_.c_str());
  close(descriptor_);
}

AtomicFile::AtomicFile(std::string path)
    : path_(std::move(path)), temporary_(absl::StrCat(path_, ".", getpid(), ".part")) {
  unlink(temporary_.c_str());
  file_ = std::fopen(temporary_.c_str(), "wxe");
  if (file_ == nullptr) error_ = errno;
}

AtomicFile::~AtomicFile() {
  if (file_ != nullptr) std::fclose(file_);
  unlink(temporary_.c_str());
}

void AtomicFile::Append(absl::string_view text) {
  if (error_ == 0 && std::fwrite(text.data(), 1, text.size(), file_) != text.size()) error_ = errno;
}

absl::Status AtomicFile::Commit() {
  if (error_ == 0 && std::fclose(std::exchange(file_, nullptr)) != 0) error_ = errno;
  if (error_ == 0 && std::rename(temporary_.c_str(), path_.c_str()) != 0) error_ = errno;
  if (error_ == 0) return absl::OkStatus();
  return absl::DataLossError(absl::StrCat("cannot write ", path_, ": ", std::strerror(error_)));
}

absl::Status WriteFile(const std::string& path, absl::string_view content) {
  AtomicFile file(path);
  file.Append(content);
  return file.Commit();
}

absl::Status WriteNewFile(const std::string& path, absl::string_view content) {
  // An empty file claims the name.
  const int descriptor = open(path.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
  if (descriptor < 0 && errno == EEXIST) return absl::AlreadyExistsError(absl::StrCat(path, " exists already"));
  if (descriptor < 0) return absl::DataLossError(absl::StrCat("cannot write ", path, ": ", std::strerror(errno)));
  close(descriptor);
  absl::Status status = WriteFile(path, content);
  if (!status.ok()) unlink(path.c_str());
  return status;
}

}  // namespace leeway::client
