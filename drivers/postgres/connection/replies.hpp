#pragma once

#include <libpq-fe.h>

#include <cstddef>
#include <string>
#include <vector>

#include "drivers/reply.hpp"

namespace isoprobe::postgres {

/// The replies, if none is an error; otherwise throws RunFault that begins with `what`.
std::vector<Reply> checked(std::vector<Reply> replies, const std::string& what);

/// The text of a cell; empty for NULL.
[[nodiscard]] inline std::string cell_text(const Value& cell) { return cell.value_or(""); }

/// The first cell of a reply; empty for NULL or no row.
[[nodiscard]] std::string first_cell(const Reply& reply);

/// Gathers libpq's results for one query string into replies.
class ReplyReader {
 public:
  /// Takes a whole result, or one row of it. With `print`, also renders it as isolationtester does.
  void add(const PGresult* result, bool print);
  void add_row(Row row);
  /// Ends the current reply with an error, in place of its rows.
  void add_error(SqlError error, std::string printed);

  /// Whether the rows so far pass limits::reply_rows or limits::reply_bytes.
  [[nodiscard]] bool too_large() const;
  /// How many replies are complete.
  [[nodiscard]] std::size_t count() const { return replies_.size(); }
  [[nodiscard]] std::vector<Reply> take();

 private:
  void finish();

  std::vector<Reply> replies_;
  Reply current_;
  std::size_t bytes_ = 0;  ///< Of all rows since the last `take`.
};

/// Sorts an error by its SQLSTATE. `raised` says that a RAISE statement made it, whatever code that chose.
[[nodiscard]] ErrorKind classify(const std::string& code, bool raised);

}  // namespace isoprobe::postgres
