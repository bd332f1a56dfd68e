// SQLite, with absl::Status for errors.
#pragma once

#include <cstdint>
#include <initializer_list>
#include <memory>
#include <string>
#include <variant>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"

struct sqlite3;
struct sqlite3_stmt;

namespace leeway::server {

// One connection. A full disk is ResourceExhausted, a damaged file DataLoss, and one that another connection has
// locked AlreadyExists. Not thread-safe.
class Database {
 public:
  // Valid during the call that it is given to.
  class Row {
   public:
    explicit Row(sqlite3_stmt* statement) : statement_(statement) {}
    int64_t Integer(int column) const;
    absl::string_view Bytes(int column) const;

   private:
    sqlite3_stmt* statement_;
  };

  using Parameters = std::initializer_list<std::variant<int64_t, absl::string_view>>;

  static absl::StatusOr<Database> Open(const std::string& path);

  // Each runs one statement.
  absl::Status Query(const std::string& sql, Parameters parameters, absl::FunctionRef<absl::Status(const Row&)> visit);
  absl::Status Execute(const std::string& sql, Parameters parameters = {});
  absl::StatusOr<std::string> QueryValue(const std::string& sql);

  // All of the changes, or after an error none.
  absl::Status Transact(absl::FunctionRef<absl::Status()> changes);

  // Makes the file at least this long, with its blocks allocated.
  absl::Status Allocate(int64_t bytes, int page_bytes);

  // Whether closing the connection leaves the write-ahead log as it is, in place of merging it into the file.
  void KeepLogOnClose(bool keep);

 private:
  explicit Database(sqlite3* connection);
  absl::Status LastError() const;

  std::unique_ptr<sqlite3, int (*)(sqlite3*)> connection_;
};

}  // namespace leeway::server
