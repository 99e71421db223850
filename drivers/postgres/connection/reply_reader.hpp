#pragma once

#include <libpq-fe.h>

#include <vector>

#include "drivers/reply.hpp"

namespace isoprobe::postgres {

/// Gathers libpq's results for one query string into replies.
class ReplyReader {
 public:
  /// Takes a whole result, or one row of it. With `print`, also renders it as isolationtester does.
  void add(const PGresult* result, bool print);
  void add_row(Row row);
  void add_error(SqlError error, std::string printed);

  /// Whether the rows so far pass limits::reply_rows or limits::reply_bytes.
  [[nodiscard]] bool too_large() const;
  [[nodiscard]] std::size_t count() const { return replies_.size(); }
  [[nodiscard]] std::vector<Reply> take();

 private:
  void finish();

  std::vector<Reply> replies_;
  Reply current_;
  std::size_t bytes_ = 0;
};

/// Sorts an error by its SQLSTATE. `raised` says that a RAISE statement made it, whatever code that chose.
[[nodiscard]] ErrorKind classify(const std::string& code, bool raised);

}  // namespace isoprobe::postgres
