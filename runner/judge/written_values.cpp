#include "runner/judge/written_values.hpp"

#include <algorithm>
#include <string_view>

#include "drivers/interrupt.hpp"

namespace isoprobe {
namespace {

constexpr std::size_t year_length = std::string_view("YYYY").size();
constexpr std::size_t date_length = std::string_view("YYYY-MM-DD").size();

/// What the SQL must contain if the part comes from there. Of a timestamp that is the date: the server spells out the
/// rest in its own way.
std::string_view as_written(const CellPart& part) {
  const bool has_date = part.is_time() && part.text.size() > date_length && part.text[year_length] == '-';
  return has_date ? part.text.substr(0, date_length) : part.text;
}

}  // namespace

WrittenValues::WrittenValues(const Fixture& fixture) {
  for (const ScriptStatement& statement : fixture.setup) {
    add(statement.sql);
    if (statement.input) add(*statement.input);
  }
  for (const std::string& sql : fixture.statements) add(sql);
}

void WrittenValues::add(const std::string& text) {
  const auto to_lower = [](char c) { return c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c; };
  std::transform(text.begin(), text.end(), std::back_inserter(text_), to_lower);
}

bool WrittenValues::contains(const CellPart& part) {
  const std::string_view wanted = as_written(part);
  if (const auto known = known_.find(wanted); known != known_.end()) return known->second;

  throw_if_interrupted();
  return known_[std::string(wanted)] = text_.find(wanted) != std::string::npos;
}

}  // namespace isoprobe
