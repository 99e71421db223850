#include "drivers/mysql/connection/errors.hpp"

#include <algorithm>
#include <initializer_list>

#include "drivers/fault.hpp"

namespace isoprobe::mysql {
namespace {

ErrorKind kind_of_error(unsigned number, std::string_view sqlstate) {
  const auto is_any = [&](std::initializer_list<unsigned> numbers) {
    return std::find(numbers.begin(), numbers.end(), number) != numbers.end();
  };

  // SIGNAL can give any number, so its class comes first.
  if (sqlstate.starts_with("45") || is_any({1643, 1644})) return ErrorKind::refusal;

  const bool is_from_library = (number >= 2000 && number < 3000) || (number >= 5000 && number < 5100);
  const bool ends_connection = is_any({1053, 1927, 4031}) || sqlstate.starts_with("08");
  if (is_from_library || ends_connection) return ErrorKind::lost;

  if (is_any({1213, 3058})) return ErrorKind::deadlock;
  if (number == 1020) return ErrorKind::serialization;
  if (is_any({1064, 1149})) return ErrorKind::syntax;

  const bool is_timeout = is_any({1205, 1969, 3024, 3572});
  const bool depends_on_rows =
      is_any({1172, 1242, 1265, 1369, 1412, 3819}) || sqlstate.starts_with("22") || sqlstate.starts_with("23");
  const bool is_ambiguous_column = number == 1052;
  if (is_timeout || (depends_on_rows && !is_ambiguous_column)) return ErrorKind::refusal;

  return sqlstate.starts_with("42") || is_ambiguous_column ? ErrorKind::mistake : ErrorKind::broken;
}

}  // namespace

SqlError error_of(unsigned number, std::string_view sqlstate, const std::string& message) {
  return {kind_of_error(number, sqlstate), std::to_string(number), message, "ERROR", SqlError::Undoes::transaction};
}

std::string error_text(const SqlError& error) {
  return one_line(error.message) + (error.code.empty() ? "" : " (" + error.code + ")");
}

}  // namespace isoprobe::mysql
