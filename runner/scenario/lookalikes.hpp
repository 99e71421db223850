#pragma once

#include <map>
#include <string>

#include "drivers/dialect.hpp"
#include "runner/text/yaml.hpp"

namespace isoprobe {

/// Refuses SQL that looks right and is not, as pasted from a web page or from another system. The SQL is never changed.
class Lookalikes {
 public:
  Lookalikes(const Source& source, const Dialect& dialect) : source_(source), dialect_(dialect) {}

  /// Checks every value under `node`, also against those checked before. Throws InputError.
  void check(const Node& node);

 private:
  void check_spaces(const Node& scalar) const;
  void check_accents(const Node& scalar);

  const Source& source_;
  const Dialect& dialect_;
  std::map<std::u32string, bool> words_;  ///< With accented letters blanked: whether the accents are separate.
};

}  // namespace isoprobe
