#pragma once

#include <string>
#include <vector>

namespace isoprobe {

/// The SQL from which `fuzz` builds random transactions, in one engine's dialect.
///
/// In a statement, {0} and {1} are keys from 1 to 4, {2} is a value to look for (10, 20 or 30), and {3} is one that
/// nothing else writes. No outcome may depend on the physical order of rows, for a serial replay need not have the
/// same.
struct FuzzVocabulary {
  std::vector<std::string> setup;            ///< One statement each. Keys 1 and 2 are present, 3 and 4 absent.
  std::vector<std::string> item_statements;  ///< On a table with a primary key.
  std::vector<std::string> wide_statements;  ///< On the same, each with a subquery or with several rows to write.
  std::vector<std::string> bag_statements;   ///< On a table with many rows to a key:
  std::string bag_table;                     ///< its name,
  std::string bag_key;                       ///< the key's column,
  std::string bag_definition;                ///< and the statement of `setup` that creates it.
};

}  // namespace isoprobe
