#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "drivers/dialect.hpp"

namespace isoprobe::mysql {

/// See Dialect::dump_as_text. Unless told --hex-blob, the dump tools put the bytes of a binary column between quotes.
[[nodiscard]] std::string dump_as_text(std::string bytes);

/// See Dialect::split. It follows the client's DELIMITER command, and without one keeps the body of a routine or a
/// trigger whole.
[[nodiscard]] std::vector<Span> split_statements(std::string_view sql);

/// See Dialect::read_script. A dump is one of mariadb-dump or mysqldump.
[[nodiscard]] Script read_script(std::string_view text, bool dump);

}  // namespace isoprobe::mysql
