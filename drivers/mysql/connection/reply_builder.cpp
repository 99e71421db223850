#include "drivers/mysql/connection/reply_builder.hpp"

#include <fmt/format.h>
#include <mysql.h>

#include <cctype>

#include "drivers/limits.hpp"
#include "drivers/mysql/connection/cells.hpp"
#include "drivers/mysql/sql/tokens.hpp"

namespace isoprobe::mysql {

std::vector<Column> columns_of(MYSQL_RES& result) {
  std::vector<Column> columns;
  for (unsigned i = 0; i < mysql_num_fields(&result); ++i)
    columns.push_back(column_of(*mysql_fetch_field_direct(&result, i)));
  return columns;
}

ReplyBuilder::ReplyBuilder(const std::string& sql) {
  const Token first = Code(sql, 1)[0];
  counts_rows_ = first.is_any({"select", "with", "(", "insert", "replace", "update", "delete"});
  verb_ = first.is_any({"with", "("}) ? "select" : first.text;
  std::erase(verb_, ' ');
  for (char& c : verb_) c = static_cast<char>(std::toupper(static_cast<unsigned char>(c)));
}

void ReplyBuilder::begin_rows(MYSQL_RES& result) {
  columns_ = columns_of(result);
  if (reply_.columns.empty()) reply_.columns = columns_;
}

std::optional<SqlError> ReplyBuilder::add_row(char** cells, const unsigned long* lengths) {
  Row& row = reply_.rows.emplace_back(reply_.columns.size());
  for (std::size_t i = 0; i < columns_.size(); ++i) {
    Value cell;
    if (cells[i] != nullptr) cell = cell_text({cells[i], lengths[i]}, columns_[i].type);
    bytes_ += lengths[i];

    // A later set may be wider than the first, and must be judged all the same.
    if (i < row.size()) {
      row[i] = std::move(cell);
    } else {
      row.back() = row.back().value_or("NULL") + " | " + cell.value_or("NULL");
    }
  }

  if (reply_.rows.size() <= limits::reply_rows && bytes_ <= limits::reply_bytes) return std::nullopt;
  const std::string message = fmt::format("the result has more than the limit of {} rows or {} MB", limits::reply_rows,
                                          limits::reply_bytes >> 20U);
  return SqlError{ErrorKind::broken, "", message, "ERROR"};
}

Reply ReplyBuilder::finish() {
  const std::uint64_t rows = reply_.columns.empty() ? count_ : reply_.rows.size();
  reply_.tag = counts_rows_ ? fmt::format("{} {}", verb_, rows) : verb_;
  return std::move(reply_);
}

}  // namespace isoprobe::mysql
