#include "drivers/postgres/connection/reply_reader.hpp"

#include <cstdio>
#include <cstdlib>
#include <memory>
#include <utility>

#include "drivers/limits.hpp"

namespace isoprobe::postgres {
namespace {

std::string field(const PGresult* result, int code) {
  const char* text = PQresultErrorField(result, code);
  return text == nullptr ? "" : text;
}

SqlError error_of(const PGresult* result) {
  SqlError error{ErrorKind::lost, field(result, PG_DIAG_SQLSTATE), field(result, PG_DIAG_MESSAGE_PRIMARY),
                 field(result, PG_DIAG_SEVERITY)};
  if (error.code.empty()) {
    error.message = PQresultErrorMessage(result);
    // libpq adds this when we collect the results of a connection that it has already found closed.
    constexpr std::string_view echo = "\ninvalid socket\n";
    if (error.message.ends_with(echo)) error.message.resize(error.message.size() - echo.size() + 1);
  } else if (field(result, PG_DIAG_SEVERITY_NONLOCALIZED) == "ERROR") {
    error.kind = classify(error.code, field(result, PG_DIAG_SOURCE_FUNCTION) == "exec_stmt_raise");
  }
  return error;
}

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

}  // namespace

ErrorKind classify(const std::string& code, bool raised) {
  if (code == "40P01") return ErrorKind::deadlock;
  if (code.starts_with("40")) return ErrorKind::serialization;
  if (raised || code.starts_with("23") || code.starts_with("P0") || code == "55P03") return ErrorKind::refusal;
  if (code == "25P01") return ErrorKind::needs_transaction;
  if (code == "42601") return ErrorKind::syntax;
  // Something that exists already may be the very reason why an `if` keeps the step from running.
  if (code == "42P07" || code == "42710" || code == "42701" || code == "42P06") return ErrorKind::broken;
  return code.starts_with("42") || code == "3F000" || code == "3B001" ? ErrorKind::mistake : ErrorKind::broken;
}

void ReplyReader::add(const PGresult* result, bool print) {
  const ExecStatusType status = PQresultStatus(result);
  if (status == PGRES_FATAL_ERROR) return add_error(error_of(result), print ? PQresultErrorMessage(result) : "");
  const int columns = PQnfields(result);
  for (auto column = static_cast<int>(current_.columns.size()); column < columns; ++column) {
    current_.columns.push_back({PQfname(result, column), PQftype(result, column)});
  }
  for (int row = 0; row < PQntuples(result); ++row) {
    Row cells(static_cast<std::size_t>(columns));
    for (int column = 0; column < columns; ++column) {
      if (PQgetisnull(result, row, column) == 0)
        cells[static_cast<std::size_t>(column)] = PQgetvalue(result, row, column);
    }
    add_row(std::move(cells));
  }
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
