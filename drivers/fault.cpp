#include "drivers/fault.hpp"

namespace isoprobe {

std::string one_line(const std::string& message) {
  std::string line;
  bool gap = false;
  for (const char c : message) {
    const bool space = c == ' ' || c == '\n' || c == '\t';
    const bool starts_later_word = !space && gap && !line.empty();
    if (starts_later_word) line += ' ';
    if (!space) line += c;
    gap = space;
  }
  return line;
}

}  // namespace isoprobe
