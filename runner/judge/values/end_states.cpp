#include "runner/judge/values/end_states.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <functional>
#include <numeric>
#include <tuple>

#include "runner/judge/values/cell_parts.hpp"

namespace isoprobe {
namespace {

constexpr double minute = 60;
/// A word that is long enough to be random.
constexpr std::size_t shortest_token = 6;

/// Each round tells names apart by rows that are one more reference away.
constexpr int naming_rounds = 4;
constexpr std::size_t most_paired_rows = 200;

/// Enough to tell the keys of a JSON value apart.
constexpr std::size_t longest_lead = 12;

/// A run of digits in a cell.
struct Number {
  Span span;
  std::int64_t value = 0;
  std::string lead;  ///< The end of the text between it and the number before.
};

std::vector<Number> numbers_in(const std::string& cell) {
  constexpr const char* digits = "0123456789";
  std::vector<Number> numbers;
  for (std::size_t from = 0, begin = 0; (begin = cell.find_first_of(digits, from)) != std::string::npos;) {
    Number number{{begin, std::min(cell.find_first_not_of(digits, begin), cell.size())}, 0, ""};
    const std::size_t lead_length = std::min(begin - from, longest_lead);
    number.lead = cell.substr(begin - lead_length, lead_length);
    from = number.span.end;

    const bool fits = std::from_chars(cell.data() + begin, cell.data() + from, number.value).ec == std::errc();
    if (fits) numbers.push_back(std::move(number));
  }
  return numbers;
}

/// Whether the sequence gave this value out during the run.
bool was_given_out(const History& run, std::size_t sequence, std::int64_t value) {
  if (!run.first_values.contains(sequence) || !run.last_values.contains(sequence)) return false;

  const SequenceState first = run.first_values.at(sequence);
  const SequenceState last = run.last_values.at(sequence);
  return first != last && value >= first.value + (first.taken ? 1 : 0) && value <= last.value;
}

/// The parts of a cell, with words that only a token's punctuation separates as one.
std::vector<CellPart> pieces_of(std::string_view cell) {
  const auto is_of_token = [](const CellPart& part) {
    return part.shape == CellPart::Shape::punctuation ? part.text.find_first_of("-_+/.$") == 0 : !part.is_time();
  };
  std::vector<CellPart> pieces;
  for (const CellPart& part : parts_of(cell)) {
    if (pieces.empty() || !is_of_token(pieces.back()) || !is_of_token(part)) {
      pieces.push_back(part);
    } else {
      pieces.back() = {{pieces.back().text.begin(), part.text.end()}, CellPart::Shape::word};
    }
  }
  return pieces;
}

bool may_be_generated(const CellPart& piece) { return piece.is_time() || piece.text.size() >= shortest_token; }

double length_of(const History& run) { return std::chrono::duration<double>(run.ended - run.began).count(); }

double seconds_into(const History& run, const CellPart& time) {
  return time.seconds - std::chrono::duration<double>(run.began_by_calendar.time_since_epoch()).count();
}

bool is_whole_minute(const CellPart& time) { return std::fmod(time.seconds, minute) < 1; }

/// Whether the time can have been read during the run, in some time zone.
bool is_during(const History& run, const CellPart& time) {
  constexpr double zone_step = 15 * minute;
  constexpr double farthest_zone = 15 * 60 * minute;
  const double ahead = seconds_into(run, time) + 2;
  return std::abs(ahead) < farthest_zone && ahead - zone_step * std::floor(ahead / zone_step) <= length_of(run) + 3;
}

/// Whether it looks like the clock plus a lifetime, in whole seconds. A time that people choose is mostly a whole
/// minute.
bool may_be_expiry(const History& run, const CellPart& time) {
  constexpr double two_years = 2 * 366 * 24 * 60 * minute;
  const bool is_odd_second = time.text.find('.') == std::string_view::npos && !is_whole_minute(time);
  return is_odd_second && seconds_into(run, time) > 0 && seconds_into(run, time) < two_years;
}

/// Such a table has nothing generated, and may be long.
std::set<std::string> unchanged_tables(const History& run) {
  std::set<std::string> names;
  for (const TableRows& table : run.final) {
    if (std::find(run.initial.begin(), run.initial.end(), table) != run.initial.end()) names.insert(table.name);
  }
  return names;
}

}  // namespace

std::map<EndStates::ColumnName, std::multiset<std::string>> EndStates::columns_of(const History& run) const {
  std::map<ColumnName, std::multiset<std::string>> columns;
  for (const TableRows& table : run.final) {
    const Relation kept = observer_.of_table(table).value_or(Relation());
    for (const Row& row : kept.rows) {
      for (std::size_t i = 0; i < row.size(); ++i) columns[{table.name, kept.columns[i]}].insert(row[i].value_or(""));
    }
  }
  return columns;
}

std::vector<RowDifference> EndStates::learn_from_control_run(const History& one, const History& other) {
  EndStates learnt = *this;
  auto others = columns_of(other);
  for (const auto& [column, cells] : columns_of(one)) {
    const std::multiset<std::string>& other_cells = others[column];
    throw_if_interrupted();
    std::set<std::string_view> words;
    std::set<std::string_view> other_words;
    for (const std::string& cell : cells) {
      for (const CellPart& piece : pieces_of(cell)) words.insert(piece.text);
    }

    for (const std::string& cell : other_cells) {
      for (const CellPart& piece : pieces_of(cell)) {
        other_words.insert(piece.text);
        if (may_be_generated(piece) && words.contains(piece.text)) learnt.stable_words_.emplace(piece.text);
      }
      if (!cells.contains(cell)) learnt.learn_ids(one, other, column, cell);
    }
    // Two runs within one second agree on a signed time, and a later one does not.
    for (const std::string_view word : words) {
      if (!other_words.contains(word)) learnt.stable_words_.erase(std::string(word));
    }
    if (cells != other_cells && !learnt.id_columns_.contains(column)) learnt.varying_columns_.insert(column);
  }

  std::vector<RowDifference> left = learnt.differences(other, one);
  if (!left.empty()) return left;

  id_places_ = std::move(learnt.id_places_);
  id_columns_ = std::move(learnt.id_columns_);
  varying_columns_ = std::move(learnt.varying_columns_);
  stable_words_ = std::move(learnt.stable_words_);
  return {};
}

void EndStates::learn_ids(const History& one, const History& shifted, const ColumnName& column,
                          const std::string& cell) {
  for (const Number& number : numbers_in(cell)) {
    for (const auto& [sequence, state] : shifted.first_values) {
      const bool is_shifted = !one.first_values.contains(sequence) || state > one.first_values.at(sequence);
      if (!is_shifted || !was_given_out(shifted, sequence, number.value)) continue;

      id_places_[{column, number.lead}].insert(sequence);
      if (number.span.begin == 0 && number.span.end == cell.size()) id_columns_.insert(column);
    }
  }
}

void EndStates::scrub(const History& run, const ColumnName& column, const std::string& cell, ScrubbedRow& row) const {
  std::size_t done = 0;
  for (const Number& number : numbers_in(cell)) {
    const auto place = id_places_.find({column, number.lead});
    const auto gave_it = [&](std::size_t sequence) { return was_given_out(run, sequence, number.value); };
    if (place == id_places_.end() || std::none_of(place->second.begin(), place->second.end(), gave_it)) continue;

    scrub_text(run, column, std::string_view(cell).substr(done, number.span.begin - done), row);
    done = number.span.end;
    row.text += "<id>";
    // Where the ids of several sequences stand, there is no telling which row one refers to.
    if (place->second.size() == 1) row.names.push_back(fmt::format("<id {} {}>", *place->second.begin(), number.value));
  }
  scrub_text(run, column, std::string_view(cell).substr(done), row);
}

void EndStates::scrub_text(const History& run, const ColumnName& column, std::string_view text,
                           ScrubbedRow& row) const {
  const bool varies = varying_columns_.contains(column);
  for (const CellPart& piece : pieces_of(text)) {
    const bool is_stable = stable_words_.contains(std::string(piece.text));
    if (piece.is_time()) {
      // Control runs can agree on a time in whole seconds.
      const bool is_new = is_during(run, piece) || may_be_expiry(run, piece) || (varies && !is_stable);
      row.text += "<time>";
      row.times.push_back({std::string(piece.text), is_new, is_whole_minute(piece), seconds_into(run, piece)});
    } else if (may_be_generated(piece) && varies && !is_stable) {
      row.text += "<token>";
      row.names.emplace_back(piece.text);
    } else {
      row.text += piece.text;
    }
  }
}

std::vector<EndStates::ScrubbedRow> EndStates::scrubbed(const History& run,
                                                        const std::set<std::string>& left_out) const {
  std::vector<ScrubbedRow> rows;
  std::map<std::string, std::set<ColumnName>> places;  // Of each name.
  for (const TableRows& table : run.final) {
    if (left_out.contains(table.name)) continue;

    const Relation kept = observer_.of_table(table).value_or(Relation());
    const auto columns = std::make_shared<const std::vector<std::string>>(kept.columns);
    const auto is_this_table = [&](const TableRows& other) { return other.name == table.name; };
    const auto initial = std::find_if(run.initial.begin(), run.initial.end(), is_this_table);

    // A setup that is run again may generate its values again, so those count by their position.
    std::map<std::string, std::size_t> of_setup;
    for (const Row& row : initial == run.initial.end() ? std::vector<Row>() : initial->rows) {
      for (const Value& cell : row) of_setup.emplace(cell.value_or(""), of_setup.size());
    }

    for (const Row& cells : kept.rows) {
      throw_if_interrupted();
      ScrubbedRow& row = rows.emplace_back(ScrubbedRow{table.name, cells, table.name, {}});
      row.columns = columns;
      for (std::size_t i = 0; i < cells.size(); ++i) {
        const std::size_t begin = row.text.size();
        const std::size_t names_before = row.names.size();
        const std::string cell = cells[i].value_or("");
        const ColumnName column{table.name, kept.columns[i]};
        row.text += cells[i] ? '\0' : '\1';

        const bool is_setups = of_setup.contains(cell) && !id_columns_.contains(column);
        if (is_setups)
          row.text += varying_columns_.contains(column) ? fmt::format("<setup {}>", of_setup.at(cell)) : cell;
        if (!is_setups) scrub(run, column, cell, row);

        row.cells.push_back(row.text.substr(begin));
        for (std::size_t name = names_before; name < row.names.size(); ++name) places[row.names[name]].insert(column);
      }
    }
  }

  // Whether two tokens of one column are equal can hang on the clock, as with signed times. Only a token that stands
  // in two columns is a reference.
  const auto is_no_reference = [&](const std::string& name) {
    return !name.starts_with("<id") && places[name].size() < 2;
  };
  for (ScrubbedRow& row : rows) std::erase_if(row.names, is_no_reference);
  return rows;
}

std::vector<EndStates::ScrubbedRow> EndStates::canonical(const History& run,
                                                         const std::set<std::string>& left_out) const {
  std::vector<ScrubbedRow> rows = scrubbed(run, left_out);
  for (int round = 0; round < naming_rounds; ++round) {
    std::map<std::string, std::size_t> colours;
    for (const ScrubbedRow& row : rows) {
      for (std::size_t i = 0; i < row.names.size(); ++i)
        colours[row.names[i]] += std::hash<std::string>()(row.text + std::to_string(i));
    }
    for (ScrubbedRow& row : rows) {
      for (const std::string& name : row.names) row.text += fmt::format(" {}", colours[name]);
    }
  }

  // Rows that differ only in their times are then paired in the order of those.
  const auto is_earlier = [](const Time& a, const Time& b) { return a.from_start < b.from_start; };
  std::stable_sort(rows.begin(), rows.end(), [&](const ScrubbedRow& a, const ScrubbedRow& b) {
    return std::lexicographical_compare(a.times.begin(), a.times.end(), b.times.begin(), b.times.end(), is_earlier);
  });
  return rows;
}

bool EndStates::has_tokens(const History& run) const {
  const std::vector<ScrubbedRow> rows = scrubbed(run, unchanged_tables(run));
  return std::any_of(rows.begin(), rows.end(),
                     [](const ScrubbedRow& row) { return row.text.find("<token>") != std::string::npos; });
}

std::vector<RowDifference> EndStates::differences(const History& run, const History& serial) const {
  std::set<std::string> left_out = unchanged_tables(run);
  const std::set<std::string> unchanged_there = unchanged_tables(serial);
  std::erase_if(left_out, [&](const std::string& name) { return !unchanged_there.contains(name); });

  std::vector<ScrubbedRow> extra;
  std::multimap<std::string, ScrubbedRow> expected;
  for (ScrubbedRow& row : canonical(serial, left_out)) expected.emplace(row.text, row);

  // A clock may be read at any moment of a run, and its fractions of a second are not compared.
  const double slack = std::max(length_of(run), length_of(serial)) + 1;
  const auto is_same_time = [&](const Time& a, const Time& b) {
    const auto allowed = slack + (a.is_whole_minute && b.is_whole_minute ? minute : 0);
    return a.text == b.text || ((a.is_new || b.is_new) && std::abs(a.from_start - b.from_start) <= allowed);
  };

  for (const ScrubbedRow& row : canonical(run, left_out)) {
    throw_if_interrupted();
    const auto [first, last] = expected.equal_range(row.text);
    const auto match = std::find_if(first, last, [&](const auto& other) {
      return std::equal(row.times.begin(), row.times.end(), other.second.times.begin(), other.second.times.end(),
                        is_same_time);
    });
    if (match == last) {
      extra.push_back(row);
    } else {
      expected.erase(match);
    }
  }
  std::vector<ScrubbedRow> missing;
  for (auto& [text, row] : expected) missing.push_back(std::move(row));
  return paired(std::move(extra), std::move(missing));
}

std::vector<RowDifference> EndStates::paired(std::vector<ScrubbedRow> found, std::vector<ScrubbedRow> expected) {
  const auto equal_cells = [](const ScrubbedRow& a, const ScrubbedRow& b) {
    const bool is_partial = !a.columns->empty() && a.columns->back() == TableRows::state_column;
    if (a.table != b.table || *a.columns != *b.columns || (is_partial && a.cells.back() != b.cells.back())) return -1;
    return std::transform_reduce(a.cells.begin(), a.cells.end(), b.cells.begin(), 0, std::plus(), std::equal_to());
  };
  for (auto* rows : {&found, &expected}) rows->resize(std::min(rows->size(), most_paired_rows));

  // The closest pairs first. In one that is equal cell for cell, a time or a reference differs.
  std::vector<std::tuple<std::size_t, std::size_t, std::size_t>> pairs;
  for (std::size_t i = 0; i < found.size(); ++i) {
    for (std::size_t j = 0; j < expected.size(); ++j) {
      const int equal = equal_cells(found[i], expected[j]);
      if (equal >= 0) pairs.emplace_back(found[i].cells.size() - static_cast<std::size_t>(equal), i, j);
    }
  }
  std::sort(pairs.begin(), pairs.end());

  std::vector<RowDifference> plain;
  std::vector<RowDifference> generated;
  for (const auto& [distance, i, j] : pairs) {
    ScrubbedRow& ours = found[i];
    ScrubbedRow& theirs = expected[j];
    if (ours.table.empty() || theirs.table.empty()) continue;

    RowDifference difference{ours.table, *ours.columns, ours.original, theirs.original};
    for (std::size_t cell = 0; cell < ours.cells.size(); ++cell) {
      const bool differs =
          distance == 0 ? ours.original[cell] != theirs.original[cell] : ours.cells[cell] != theirs.cells[cell];
      if (differs) difference.differing.push_back(cell);
    }
    (distance == 0 ? generated : plain).push_back(std::move(difference));
    ours.table = theirs.table = "";
  }

  for (const ScrubbedRow& row : found) {
    if (!row.table.empty()) plain.push_back({row.table, *row.columns, row.original, std::nullopt});
  }
  for (const ScrubbedRow& row : expected) {
    if (!row.table.empty()) plain.push_back({row.table, *row.columns, std::nullopt, row.original});
  }
  // One wrong row makes all that are linked to it look wrong.
  return plain.empty() ? generated : plain;
}

}  // namespace isoprobe
