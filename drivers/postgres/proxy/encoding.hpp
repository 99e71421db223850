#pragma once

#include <string>

namespace isoprobe::postgres {

/// The encoding in which a client and the server exchange text. All that we parse and report is UTF-8.
/// Text that cannot be converted stays as it is.
struct ClientEncoding {
  std::string name = "UTF8";  ///< The server's name for it.

  [[nodiscard]] std::string to_utf8(const std::string& bytes) const;
  [[nodiscard]] std::string from_utf8(const std::string& text) const;
};

}  // namespace isoprobe::postgres
