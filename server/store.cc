#include "server/store.h"

#include <zlib.h>

#include <filesystem>
#include <utility>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "base/status.h"

namespace leeway::server {
namespace {

// "leew", in the file's header.
constexpr int kApplicationId = 0x6C656577;
constexpr int kPageBytes = 4096;
// SQLite copies a row whole, and holds at most 1 GB in one.
constexpr size_t kPieceBytes = 1 << 20;
// Fewer free pages than this are left in the file for other jobs.
constexpr int64_t kSparePages = 256;
// Beside the values of Part.
constexpr int64_t kRecordKind = 0;
constexpr int64_t kHistoryKind = 100;

// One table holds everything. `position` orders the pieces of a part, and is the first iteration of a batch of metrics.
// SQLite checks its own structure but not the data, hence the CRC-32.
constexpr char kSchema[] = R"(CREATE TABLE pieces (
  job INTEGER NOT NULL, kind INTEGER NOT NULL, position INTEGER NOT NULL, checksum INTEGER NOT NULL, data BLOB NOT NULL,
  PRIMARY KEY (job, kind, position)))";

int64_t Checksum(absl::string_view data) {
  return crc32_z(0, reinterpret_cast<const Bytef*>(data.data()), data.size());
}

absl::Status ReadPieces(Database& database, absl::string_view selection, Database::Parameters parameters,
                        absl::FunctionRef<void(absl::string_view)> visit) {
  const std::string sql = absl::StrCat("SELECT checksum, data FROM pieces ", selection);
  return database.Query(sql, parameters, [&](const Database::Row& row) {
    if (Checksum(row.Bytes(1)) != row.Integer(0)) return absl::DataLossError("a checksum in the store does not match");
    visit(row.Bytes(1));
    return absl::OkStatus();
  });
}

absl::StatusOr<std::string> JoinPieces(Database& database, absl::string_view where, Database::Parameters parameters) {
  std::string whole;
  RETURN_IF_ERROR(ReadPieces(database, absl::StrCat("WHERE ", where, " ORDER BY position"), parameters,
                             [&](absl::string_view piece) { whole.append(piece.data(), piece.size()); }));
  return whole;
}

absl::Status WritePiece(Database& database, int64_t job, int64_t kind, int64_t position, absl::string_view data) {
  return database.Execute("REPLACE INTO pieces VALUES (?, ?, ?, ?, ?)", {job, kind, position, Checksum(data), data});
}

absl::Status WritePart(Database& database, int64_t job, int64_t kind, absl::string_view data) {
  RETURN_IF_ERROR(database.Execute("DELETE FROM pieces WHERE job = ? AND kind = ?", {job, kind}));
  for (int64_t start = 0; start < data.size(); start += kPieceBytes) {
    RETURN_IF_ERROR(WritePiece(database, job, kind, start, data.substr(start, kPieceBytes)));
  }
  return absl::OkStatus();
}

absl::StatusOr<int64_t> QueryNumber(Database& database, const std::string& sql) {
  ASSIGN_OR_RETURN(const std::string text, database.QueryValue(sql));
  int64_t number = 0;
  return absl::SimpleAtoi(text, &number) ? number : 0;
}

// Returns whether the store is still to be made. Writes nothing.
absl::StatusOr<bool> Examine(Database& database) {
  ASSIGN_OR_RETURN(const int64_t application, QueryNumber(database, "PRAGMA application_id"));
  ASSIGN_OR_RETURN(const int64_t format, QueryNumber(database, "PRAGMA user_version"));
  if (application == kApplicationId && format > kStoreFormat) {
    return absl::FailedPreconditionError(absl::StrFormat(
        "it has format %d, from a newer leewayd; this one reads up to format %d", format, kStoreFormat));
  }
  ASSIGN_OR_RETURN(const int64_t tables, QueryNumber(database, "SELECT count(*) FROM sqlite_schema"));
  if (application == 0 && format == 0 && tables == 0) return true;
  if (application != kApplicationId || format < 1) return absl::DataLossError("its header is not that of a job store");
  ASSIGN_OR_RETURN(const std::string verdict, database.QueryValue("PRAGMA integrity_check(1)"));
  if (verdict != "ok") return absl::DataLossError(verdict);
  RETURN_IF_ERROR(ReadPieces(database, "", {}, [](absl::string_view) {}));
  return false;
}

absl::Status Prepare(Database& database, bool is_new) {
  RETURN_IF_ERROR(database.Execute("PRAGMA synchronous = FULL"));
  // Wiping deleted rows would need room on a disk that is full.
  RETURN_IF_ERROR(database.Execute("PRAGMA secure_delete = FAST"));
  RETURN_IF_ERROR(database.Execute("PRAGMA temp_store = MEMORY"));
  RETURN_IF_ERROR(database.Execute("PRAGMA journal_size_limit = 8388608"));
  if (!is_new) return absl::OkStatus();
  RETURN_IF_ERROR(database.Execute(absl::StrCat("PRAGMA page_size = ", kPageBytes)));
  RETURN_IF_ERROR(database.Execute("PRAGMA auto_vacuum = INCREMENTAL"));
  RETURN_IF_ERROR(database.Execute("PRAGMA journal_mode = WAL"));
  return database.Transact([&] {
    RETURN_IF_ERROR(database.Execute(kSchema));
    RETURN_IF_ERROR(database.Execute(absl::StrCat("PRAGMA application_id = ", kApplicationId)));
    return database.Execute(absl::StrCat("PRAGMA user_version = ", kStoreFormat));
  });
}

// Moves the write-ahead log into the file, so that the log's blocks can be written again.
void EmptyLog(Database& database) { database.Execute("PRAGMA wal_checkpoint(RESTART)").IgnoreError(); }

// A log that the file has no room for can never be emptied, and then not even deleting frees anything. So nothing is
// committed until the file has the room.
absl::Status Change(Database& database, absl::FunctionRef<absl::Status()> changes) {
  const absl::Status status = database.Transact([&] {
    RETURN_IF_ERROR(changes());
    ASSIGN_OR_RETURN(const int64_t pages, QueryNumber(database, "PRAGMA page_count"));
    return database.Allocate(pages * kPageBytes, kPageBytes);
  });
  if (!status.ok()) EmptyLog(database);
  return status;
}

// Gives free pages back to the disk, in steps as large as the log has room for.
void Shrink(Database& database) {
  const auto free_pages = [&] { return QueryNumber(database, "PRAGMA freelist_count").value_or(0); };
  for (int64_t step = free_pages(), before = step; step > 0 && before > kSparePages;) {
    database.Execute(absl::StrCat("PRAGMA incremental_vacuum(", step, ")")).IgnoreError();
    EmptyLog(database);
    const int64_t after = free_pages();
    if (std::exchange(before, after) == after) step /= 4;
  }
}

bool HasContent(const std::filesystem::path& path) {
  std::error_code error;
  return std::filesystem::file_size(path, error) > 0 && !error;
}

absl::StatusOr<Database> OpenStoreFile(const std::filesystem::path& path) {
  std::error_code error;
  std::filesystem::create_directories(path.parent_path(), error);
  if (error) return absl::FailedPreconditionError(error.message());
  const bool has_log = HasContent(path.string() + "-wal");
  if (has_log && !HasContent(path)) return absl::DataLossError("only its write-ahead log is left");

  // As "./name", since SQLite reads some names as options.
  ASSIGN_OR_RETURN(Database database, Database::Open("." / path));
  database.KeepLogOnClose(has_log);
  // The lock keeps a second server out for as long as this one lives.
  RETURN_IF_ERROR(database.Execute("PRAGMA locking_mode = EXCLUSIVE"));
  ASSIGN_OR_RETURN(const bool is_new, Examine(database));
  database.KeepLogOnClose(false);
  RETURN_IF_ERROR(Prepare(database, is_new));
  return database;
}

}  // namespace

absl::StatusOr<std::unique_ptr<Store>> Store::Open(const std::string& folder) {
  const std::filesystem::path path = std::filesystem::path(folder) / "jobs.sqlite";
  absl::StatusOr<Database> database = OpenStoreFile(path);
  if (database.ok()) return std::make_unique<Store>(*std::move(database), /*durable=*/true);
  std::string why(database.status().message());
  if (absl::IsAlreadyExists(database.status())) why = "it is in use by another server; give each its own --data";
  if (absl::IsDataLoss(database.status())) {
    why = absl::StrCat("it is damaged (", why, ") and was left untouched; restore a backup or give another --data");
  }
  return absl::Status(database.status().code(), absl::StrCat("cannot open the store ", path.string(), ": ", why));
}

absl::StatusOr<std::unique_ptr<Store>> Store::InMemory(int64_t max_bytes) {
  ASSIGN_OR_RETURN(Database database, Database::Open(":memory:"));
  RETURN_IF_ERROR(Prepare(database, /*is_new=*/true));
  const int64_t pages = std::min<int64_t>(max_bytes / kPageBytes, INT32_MAX);
  RETURN_IF_ERROR(database.Execute(absl::StrCat("PRAGMA max_page_count = ", pages)));
  return std::make_unique<Store>(std::move(database), /*durable=*/false);
}

absl::StatusOr<std::vector<state::v1::JobRecord>> Store::ReadRecords() {
  const std::lock_guard lock(mutex_);
  std::vector<state::v1::JobRecord> records;
  bool parsed = true;
  RETURN_IF_ERROR(ReadPieces(database_, "WHERE kind = ? ORDER BY job", {kRecordKind}, [&](absl::string_view data) {
    parsed &= records.emplace_back().ParseFromArray(data.data(), data.size());
  }));
  if (!parsed) return absl::DataLossError("a job's record in the store is damaged");
  return records;
}

absl::StatusOr<std::string> Store::ReadPart(int64_t job, Part part) {
  const std::lock_guard lock(mutex_);
  return JoinPieces(database_, "job = ? AND kind = ?", {job, static_cast<int64_t>(part)});
}

absl::StatusOr<std::string> Store::ReadHistory(int64_t job, int64_t from, int64_t count) {
  const std::lock_guard lock(mutex_);
  // Serialised messages, joined, are the serialisation of their joined lists.
  return JoinPieces(database_,
                    "job = ?1 AND kind = ?2 AND position < ?3 + ?4 AND position >= "
                    "(SELECT max(position) FROM pieces WHERE job = ?1 AND kind = ?2 AND position <= ?3)",
                    {job, kHistoryKind, from, count});
}

absl::Status Store::Write(const state::v1::JobRecord& record, const JobChanges& changes) {
  const std::lock_guard lock(mutex_);
  return Change(database_, [&] {
    for (const auto& [part, bytes] : changes.parts) {
      RETURN_IF_ERROR(WritePart(database_, record.number(), static_cast<int64_t>(part), *bytes));
    }
    for (const auto& [first, batch] : changes.history) {
      RETURN_IF_ERROR(WritePiece(database_, record.number(), kHistoryKind, first, batch));
    }
    return WritePiece(database_, record.number(), kRecordKind, 0, record.SerializeAsString());
  });
}

absl::Status Store::Erase(int64_t job) {
  const std::lock_guard lock(mutex_);
  const auto erase = [&] { return database_.Execute("DELETE FROM pieces WHERE job = ?", {job}); };
  // On a full disk, the first attempt at least empties the log.
  if (!Change(database_, erase).ok()) RETURN_IF_ERROR(Change(database_, erase));
  Shrink(database_);
  return absl::OkStatus();
}

}  // namespace leeway::server
