#include "drivers/postgres/connection/replies.hpp"

#include <cstdio>
#include <cstdlib>
#include <memory>
#include <new>
#include <string_view>
#include <utility>

#include "drivers/fault.hpp"
#include "drivers/limits.hpp"
#include "drivers/postgres/connection/conninfo.hpp"

namespace isoprobe::postgres {
namespace {

std::string error_field(const PGresult* result, int code) {
  const char* text = PQresultErrorField(result, code);
  return text == nullptr ? "" : text;
}

/// An error of libpq's own, which has no SQLSTATE, or a FATAL one means that the connection is lost.
SqlError error_of(const PGresult* result) {
  SqlError error{ErrorKind::lost, error_field(result, PG_DIAG_SQLSTATE), error_field(result, PG_DIAG_MESSAGE_PRIMARY),
                 error_field(result, PG_DIAG_SEVERITY)};

  if (error.code.empty()) {
    error.message = PQresultErrorMessage(result);
    // libpq adds this when we collect the results of a connection that it has already found closed.
    constexpr std::string_view echo = "\ninvalid socket\n";
    if (error.message.ends_with(echo)) error.message.resize(error.message.size() - echo.size() + 1);
  } else if (error_field(result, PG_DIAG_SEVERITY_NONLOCALIZED) == "ERROR") {
    const bool raised = error_field(result, PG_DIAG_SOURCE_FUNCTION) == "exec_stmt_raise";
    error.kind = classify(error.code, raised);
  }
  return error;
}

/// The rows as isolationtester prints them.
std::string print_table(const PGresult* result) {
  char* buffer = nullptr;
  std::size_t size = 0;
  std::FILE* stream = open_memstream(&buffer, &size);
  if (stream == nullptr) throw std::bad_alloc();

  std::string separator = "|";
  PQprintOpt options{};
  options.header = 1;
  options.align = 1;
  options.fieldSep = separator.data();
  PQprint(stream, result, &options);

  const bool closed = std::fclose(stream) == 0;
  const std::unique_ptr<char, decltype(&std::free)> owner(buffer, std::free);
  if (!closed) throw std::bad_alloc();
  return {buffer, size};
}

Row row_at(const PGresult* result, int row) {
  const int columns = PQnfields(result);
  Row cells(static_cast<std::size_t>(columns));
  for (int column = 0; column < columns; ++column) {
    const bool is_null = PQgetisnull(result, row, column) != 0;
    if (!is_null) cells[static_cast<std::size_t>(column)] = PQgetvalue(result, row, column);
  }
  return cells;
}

/// SQLSTATEs and their classes, by the names in PostgreSQL's manual.
namespace sqlstate {
constexpr std::string_view integrity_violation_class = "23";
constexpr std::string_view transaction_rollback_class = "40";
constexpr std::string_view syntax_or_access_class = "42";
constexpr std::string_view plpgsql_class = "P0";
constexpr std::string_view no_active_sql_transaction = "25P01";
constexpr std::string_view invalid_savepoint_specification = "3B001";
constexpr std::string_view invalid_schema_name = "3F000";
constexpr std::string_view deadlock_detected = "40P01";
constexpr std::string_view syntax_error = "42601";
constexpr std::string_view duplicate_column = "42701";
constexpr std::string_view duplicate_object = "42710";
constexpr std::string_view duplicate_schema = "42P06";
constexpr std::string_view duplicate_table = "42P07";
constexpr std::string_view lock_not_available = "55P03";
}  // namespace sqlstate

}  // namespace

std::vector<Reply> checked(std::vector<Reply> replies, const std::string& what) {
  for (const Reply& reply : replies) {
    if (!reply.error) continue;

    const std::string prefix = what.empty() ? "" : what + ": ";
    const std::string code = reply.error->code.empty() ? "" : " (" + reply.error->code + ")";
    throw RunFault(prefix + one_line(reply.error->message) + code);
  }
  return replies;
}

std::string first_cell(const Reply& reply) {
  if (reply.rows.empty() || reply.rows.front().empty()) return "";
  return cell_text(reply.rows.front().front());
}

ErrorKind classify(const std::string& code, bool raised) {
  using namespace sqlstate;
  if (code == deadlock_detected) return ErrorKind::deadlock;
  if (code.starts_with(transaction_rollback_class)) return ErrorKind::serialization;

  const bool refused = raised || code.starts_with(integrity_violation_class) || code.starts_with(plpgsql_class) ||
                       code == lock_not_available;
  if (refused) return ErrorKind::refusal;
  if (code == no_active_sql_transaction) return ErrorKind::needs_transaction;
  if (code == syntax_error) return ErrorKind::syntax;

  // Something that exists already may be the very reason why an `if` keeps the step from running.
  const bool exists_already =
      code == duplicate_table || code == duplicate_object || code == duplicate_column || code == duplicate_schema;
  if (exists_already) return ErrorKind::broken;

  const bool wrong_name_or_type = code.starts_with(syntax_or_access_class) || code == invalid_schema_name ||
                                  code == invalid_savepoint_specification;
  return wrong_name_or_type ? ErrorKind::mistake : ErrorKind::broken;
}

void ReplyReader::add(const PGresult* result, bool print) {
  const ExecStatusType status = PQresultStatus(result);
  if (status == PGRES_FATAL_ERROR) {
    add_error(error_of(result), print ? PQresultErrorMessage(result) : "");
    return;
  }

  // Row by row, every result repeats the columns, and only the first adds them.
  const int columns = PQnfields(result);
  for (auto column = static_cast<int>(current_.columns.size()); column < columns; ++column) {
    current_.columns.push_back({PQfname(result, column), PQftype(result, column)});
  }
  for (int row = 0; row < PQntuples(result); ++row) add_row(row_at(result, row));
  if (status == PGRES_SINGLE_TUPLE) return;

  current_.tag = PQcmdStatus(const_cast<PGresult*>(result));
  if (print && status == PGRES_TUPLES_OK) current_.printed = print_table(result);
  finish();
}

void ReplyReader::add_row(Row row) {
  for (const Value& cell : row) bytes_ += sizeof cell + (cell ? cell->size() : 0);
  current_.rows.push_back(std::move(row));
}

void ReplyReader::add_error(SqlError error, std::string printed) {
  current_ = {};
  current_.error = std::move(error);
  current_.printed = std::move(printed);
  finish();
}

bool ReplyReader::too_large() const {
  return current_.rows.size() > limits::reply_rows || bytes_ > limits::reply_bytes;
}

std::vector<Reply> ReplyReader::take() {
  bytes_ = 0;
  return std::exchange(replies_, {});
}

void ReplyReader::finish() { replies_.push_back(std::exchange(current_, {})); }

}  // namespace isoprobe::postgres
