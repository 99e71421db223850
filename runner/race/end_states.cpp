#include "runner/race/end_states.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>

#include "runner/model/result.hpp"
#include "runner/race/made_up_values.hpp"

namespace isoprobe {
namespace {

using namespace std::chrono_literals;

/// Each round tells names apart by rows that are one more reference away.
constexpr int naming_rounds = 4;
constexpr std::size_t most_quoted_rows = 4;

/// Whether the sequence gave this value out during the run.
bool was_drawn(const ProgramRun& run, std::size_t sequence, const std::string& cell) {
  std::int64_t value = 0;
  const char* end = cell.data() + cell.size();
  if (cell.empty() || std::from_chars(cell.data(), end, value).ptr != end) return false;
  if (!run.first_values.contains(sequence) || !run.last_values.contains(sequence)) return false;

  const SequenceState first = run.first_values.at(sequence);
  const SequenceState last = run.last_values.at(sequence);
  return first != last && value >= first.value + (first.drawn ? 1 : 0) && value <= last.value;
}

/// Whether the time can have been read during the run, in some time zone.
bool is_during(const ProgramRun& run, std::chrono::system_clock::time_point time) {
  constexpr std::chrono::minutes zone_step{15};
  const auto ahead = time - run.began + 2s;
  const auto in_zone = ((ahead % zone_step) + zone_step) % zone_step;
  return std::chrono::abs(ahead) < 15h && in_zone <= run.ended - run.began + 3s;
}

std::string some_rows_text(std::vector<Row> rows) {
  std::sort(rows.begin(), rows.end());
  const std::size_t more = rows.size() - std::min(rows.size(), most_quoted_rows);
  rows.resize(rows.size() - more);
  return rows_text(rows, more);
}

}  // namespace

std::map<EndStates::ColumnName, std::multiset<std::string>> EndStates::columns_of(const ProgramRun& run) const {
  std::map<ColumnName, std::multiset<std::string>> columns;
  for (const TableRows& table : run.final) {
    const Relation kept = observer_.of_table(table).value_or(Relation());
    for (const Row& row : kept.rows) {
      for (std::size_t i = 0; i < row.size(); ++i) columns[{table.name, kept.columns[i]}].insert(row[i].value_or(""));
    }
  }
  return columns;
}

std::optional<std::string> EndStates::learn_from_twins(const ProgramRun& one, const ProgramRun& other) {
  EndStates learnt = *this;
  auto others = columns_of(other);
  for (const auto& [column, cells] : columns_of(one)) {
    const std::multiset<std::string>& other_cells = others[column];
    std::set<std::string_view> words;
    for (const std::string& cell : cells) {
      for (const ValuePiece& piece : pieces_of(cell)) words.insert(piece.text);
    }

    for (const std::string& cell : other_cells) {
      for (const ValuePiece& piece : pieces_of(cell)) {
        if (piece.kind != ValuePiece::Kind::plain && words.contains(piece.text))
          learnt.stable_words_.emplace(piece.text);
      }
      for (const auto& [sequence, state] : other.first_values) {
        const bool is_shifted = !one.first_values.contains(sequence) || state != one.first_values.at(sequence);
        if (is_shifted && !cells.contains(cell) && was_drawn(other, sequence, cell))
          learnt.sequence_columns_[column] = sequence;
      }
    }
    if (cells != other_cells && !learnt.sequence_columns_.contains(column)) learnt.varying_columns_.insert(column);
  }

  const std::vector<std::string> left = learnt.differences(other, one);
  if (!left.empty()) return left.front();

  sequence_columns_ = std::move(learnt.sequence_columns_);
  varying_columns_ = std::move(learnt.varying_columns_);
  stable_words_ = std::move(learnt.stable_words_);
  return std::nullopt;
}

void EndStates::scrub(const ProgramRun& run, const ColumnName& column, const std::string& cell,
                      ScrubbedRow& row) const {
  const auto sequence = sequence_columns_.find(column);
  if (sequence != sequence_columns_.end() && was_drawn(run, sequence->second, cell)) {
    row.text += "<id>";
    row.names.push_back(fmt::format("<id {} {}>", sequence->second, cell));
    return;
  }

  const bool varies = varying_columns_.contains(column);
  for (const ValuePiece& piece : pieces_of(cell)) {
    const bool is_time = piece.kind == ValuePiece::Kind::time;
    const bool is_stable = stable_words_.contains(std::string(piece.text));
    // Twins can agree on a time in whole seconds.
    const bool is_new_time = is_time && (is_during(run, piece.time) || (varies && !is_stable));

    if (is_new_time) {
      const auto middle = run.began + (run.ended - run.began) / 2;
      row.text += fmt::format("<time {}>", std::chrono::round<std::chrono::minutes>(piece.time - middle).count());
    } else if (piece.kind == ValuePiece::Kind::token && varies && !is_stable) {
      row.text += "<token>";
      row.names.emplace_back(piece.text);
    } else {
      row.text += piece.text;
    }
  }
}

std::vector<EndStates::ScrubbedRow> EndStates::scrubbed(const ProgramRun& run) const {
  std::vector<ScrubbedRow> rows;
  for (const TableRows& table : run.final) {
    const Relation kept = observer_.of_table(table).value_or(Relation());
    const auto is_this_table = [&](const TableRows& other) { return other.name == table.name; };
    const auto initial = std::find_if(run.initial.begin(), run.initial.end(), is_this_table);

    // A setup that is run again may make up its values again, so those count by their position.
    std::map<std::string, std::size_t> of_setup;
    for (const Row& row : initial == run.initial.end() ? std::vector<Row>() : initial->rows) {
      for (const Value& cell : row) of_setup.emplace(cell.value_or(""), of_setup.size());
    }

    for (const Row& cells : kept.rows) {
      ScrubbedRow& row = rows.emplace_back(ScrubbedRow{table.name, cells, table.name, {}});
      for (std::size_t i = 0; i < cells.size(); ++i) {
        const std::string cell = cells[i].value_or("");
        const ColumnName column{table.name, kept.columns[i]};
        row.text += cells[i] ? '\0' : '\1';

        const bool is_setups = of_setup.contains(cell) && !sequence_columns_.contains(column);
        if (is_setups)
          row.text += varying_columns_.contains(column) ? fmt::format("<setup {}>", of_setup.at(cell)) : cell;
        if (!is_setups) scrub(run, column, cell, row);
      }
    }
  }
  return rows;
}

std::vector<EndStates::ScrubbedRow> EndStates::canonical(const ProgramRun& run) const {
  std::vector<ScrubbedRow> rows = scrubbed(run);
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
  return rows;
}

bool EndStates::has_tokens(const ProgramRun& run) const {
  const std::vector<ScrubbedRow> rows = scrubbed(run);
  return std::any_of(rows.begin(), rows.end(),
                     [](const ScrubbedRow& row) { return row.text.find("<token>") != std::string::npos; });
}

std::vector<std::string> EndStates::differences(const ProgramRun& run, const ProgramRun& serial) const {
  // By table: the rows that only the run has, and those that only the serial order has.
  std::map<std::string, std::pair<std::vector<Row>, std::vector<Row>>> tables;
  std::multimap<std::string, ScrubbedRow> expected;
  for (ScrubbedRow& row : canonical(serial)) expected.emplace(row.text, row);

  for (const ScrubbedRow& row : canonical(run)) {
    if (!expected.extract(row.text)) tables[row.table].first.push_back(row.original);
  }
  for (const auto& [text, row] : expected) tables[row.table].second.push_back(row.original);

  std::vector<std::string> sentences;
  for (const auto& [table, rows] : tables) {
    const auto& [extra, missing] = rows;
    if (extra.empty()) sentences.push_back(fmt::format("{} lacks {}", table, some_rows_text(missing)));
    if (missing.empty()) sentences.push_back(fmt::format("{} also has {}", table, some_rows_text(extra)));
    if (!extra.empty() && !missing.empty()) {
      sentences.push_back(
          fmt::format("{} ends with {} instead of {}", table, some_rows_text(extra), some_rows_text(missing)));
    }
  }
  return sentences;
}

}  // namespace isoprobe
