#include "server/sqlite.h"

#include <sqlite3.h>

#include "absl/cleanup/cleanup.h"
#include "base/status.h"

namespace leeway::server {

int64_t Database::Row::Integer(int column) const { return sqlite3_column_int64(statement_, column); }

absl::string_view Database::Row::Bytes(int column) const {
  const auto* bytes = static_cast<const char*>(sqlite3_column_blob(statement_, column));
  return bytes == nullptr ? "" : absl::string_view(bytes, sqlite3_column_bytes(statement_, column));
}

Database::Database(sqlite3* connection) : connection_(connection, sqlite3_close) {}

absl::StatusOr<Database> Database::Open(const std::string& path) {
  sqlite3* connection = nullptr;
  const int code = sqlite3_open_v2(path.c_str(), &connection, SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE, nullptr);
  Database database(connection);
  if (code != SQLITE_OK) return database.LastError();
  if (sqlite3_db_readonly(connection, "main") == 1) return absl::PermissionDeniedError("it is read-only");
  return database;
}

absl::Status Database::LastError() const {
  const char* message = sqlite3_errmsg(connection_.get());
  switch (sqlite3_errcode(connection_.get())) {
    case SQLITE_FULL:
    case SQLITE_IOERR:
    case SQLITE_NOMEM:
      return absl::ResourceExhaustedError(message);
    case SQLITE_ERROR:  // Our statements are sound, so a table or a column is missing.
    case SQLITE_CORRUPT:
    case SQLITE_NOTADB:
      return absl::DataLossError(message);
    case SQLITE_BUSY:
      return absl::AlreadyExistsError(message);
    default:
      return absl::InternalError(message);
  }
}

absl::Status Database::Query(const std::string& sql, Parameters parameters,
                             absl::FunctionRef<absl::Status(const Row&)> visit) {
  sqlite3_stmt* statement = nullptr;
  if (sqlite3_prepare_v2(connection_.get(), sql.c_str(), -1, &statement, nullptr) != SQLITE_OK) return LastError();
  const absl::Cleanup finalize = [statement] { sqlite3_finalize(statement); };
  int index = 0;
  for (const auto& parameter : parameters) {
    ++index;
    const auto* bytes = std::get_if<absl::string_view>(&parameter);
    const int code = bytes != nullptr
                         ? sqlite3_bind_blob64(statement, index, bytes->data(), bytes->size(), SQLITE_STATIC)
                         : sqlite3_bind_int64(statement, index, std::get<int64_t>(parameter));
    if (code != SQLITE_OK) return LastError();
  }
  for (int code = sqlite3_step(statement); code != SQLITE_DONE; code = sqlite3_step(statement)) {
    if (code != SQLITE_ROW) return LastError();
    RETURN_IF_ERROR(visit(Row(statement)));
  }
  return absl::OkStatus();
}

absl::Status Database::Execute(const std::string& sql, Parameters parameters) {
  return Query(sql, parameters, [](const Row&) { return absl::OkStatus(); });
}

absl::StatusOr<std::string> Database::QueryValue(const std::string& sql) {
  std::string value;
  RETURN_IF_ERROR(Query(sql, {}, [&](const Row& row) {
    value = std::string(row.Bytes(0));
    return absl::OkStatus();
  }));
  return value;
}

absl::Status Database::Transact(absl::FunctionRef<absl::Status()> changes) {
  RETURN_IF_ERROR(Execute("BEGIN IMMEDIATE"));
  // After some errors SQLite has rolled back by itself.
  const absl::Cleanup roll_back = [this] {
    if (!sqlite3_get_autocommit(connection_.get())) Execute("ROLLBACK").IgnoreError();
  };
  RETURN_IF_ERROR(changes());
  return Execute("COMMIT");
}

absl::Status Database::Allocate(int64_t bytes, int page_bytes) {
  // The hint is acted on only where there is a chunk size. A database in memory knows of neither.
  sqlite3_file_control(connection_.get(), "main", SQLITE_FCNTL_CHUNK_SIZE, &page_bytes);
  const int code = sqlite3_file_control(connection_.get(), "main", SQLITE_FCNTL_SIZE_HINT, &bytes);
  if (code == SQLITE_OK || code == SQLITE_NOTFOUND) return absl::OkStatus();
  return absl::ResourceExhaustedError(sqlite3_errstr(SQLITE_FULL));
}

void Database::KeepLogOnClose(bool keep) {
  sqlite3_db_config(connection_.get(), SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, static_cast<int>(keep), nullptr);
}

}  // namespace leeway::server
