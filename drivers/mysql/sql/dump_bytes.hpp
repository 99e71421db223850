#pragma once

#include <string>

namespace isoprobe::mysql {

/// See Dialect::dump_as_text. Unless told --hex-blob, the dump tools put the bytes of a binary column between quotes.
[[nodiscard]] std::string dump_as_text(std::string bytes);

}  // namespace isoprobe::mysql
