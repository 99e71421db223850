#pragma once

#include <cstddef>
#include <map>
#include <set>
#include <string>

#include "drivers/dialect.hpp"
#include "runner/text/source.hpp"
#include "runner/text/yaml.hpp"

namespace isoprobe {

/// Refuses SQL that looks right and is not, as pasted from a web page or from another system. The SQL is never changed.
class Lookalikes {
 public:
  Lookalikes(const Source& source, const Dialect& dialect) : source_(source), dialect_(dialect) {}

  /// Checks every value under `node`, also against those checked before. Throws InputError.
  void check(const Node& node);

 private:
  /// A word with one stand-in for every accented letter, so that both ways to write it are equal.
  struct Word {
    std::u32string letters;
    std::size_t start = 0;  ///< In the text of its value.
    bool has_separate_accents = false;
  };

  /// To the server, a no-break space is a letter.
  void check_spaces(const Node& scalar) const;
  /// To the server, é and e followed by an accent are different text, so a filter would silently match nothing.
  void check_accents(const Node& scalar);
  /// Remembers how a word's accents are written, and refuses it if they were written the other way before.
  void check_word(const Node& scalar, const Word& word);

  const Source& source_;
  const Dialect& dialect_;
  std::map<std::u32string, bool> words_;  ///< For the letters of each accented Word, whether its accents are separate.
};

/// Throws InputError where YAML has silently changed SQL. `schema_words` tell an operand after " #" from a comment.
void check_yaml_damage(const Source& source, const Node& node, const Dialect& dialect,
                       const std::set<std::string>& schema_words);

}  // namespace isoprobe
