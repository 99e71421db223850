#include "runner/judge/values/masker.hpp"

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

/// In a sentence or in SQL, a shorter number is more likely to be something else.
constexpr std::size_t shortest_masked_in_prose = 3;

PartSet parts_in_history(const History& history) {
  PartSet parts;
  for (const StepRecord& step : history.steps) {
    for (const Exchange& exchange : step.exchanges) collect_parts(exchange.reply.rows, parts);
  }
  for (const TableRows& table : history.final) collect_parts(table.rows, parts);
  return parts;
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

Masker::Masker(const Scenario& scenario, const std::set<std::string>& from_setup, const History& first,
               const History& second)
    : traits_(scenario.traits), fixture_(scenario.fixture), generated_(parts_in_history(first)) {
  PartSet constant = parts_in_history(second);
  for (const std::string& sql : scenario.fixture.statements) collect_parts({{sql}}, constant);
  std::erase_if(generated_, [&](const std::string& part) { return constant.contains(part); });

  for (const std::string& cell : from_setup) {
    if (parts_of(cell).size() == 1) generated_.insert(cell);
  }
}

bool Masker::is_generated(const CellPart& part, Context context) const {
  if (generated_.contains(part.text)) return context == Context::cell || part.text.size() >= shortest_masked_in_prose;

  // Two runs can agree on a generated value, such as today's date, so the shape counts too.
  if (!part.looks_generated()) return false;
  const bool has_generator = part.shape == CellPart::Shape::uuid ? traits_.generates_ids() : traits_.reads_clock();
  if (!has_generator) return false;

  if (!written_) written_.emplace(fixture_);
  return !written_->contains(part);
}

void Masker::mask_text(std::string& text, Context context) const {
  text = mask(text, [&](const CellPart& part) { return is_generated(part, context); });
}

void Masker::mask_rows(std::vector<Row>& rows) const {
  for (Row& row : rows) {
    for (Value& cell : row) {
      if (cell) mask_text(*cell, Context::cell);
    }
  }
}

void Masker::apply(Result& result) const {
  for (StepResult& step : result.steps) {
    for (Sent& sent : step.sent) {
      mask_text(sent.sql, Context::prose);
      mask_rows(sent.rows);
    }
  }

  for (FinalTable& table : result.final) {
    mask_rows(table.rows);
    std::sort(table.rows.begin(), table.rows.end());
  }

  for (std::vector<Edge>* edges : {&result.edges, &result.cycle}) {
    for (Edge& edge : *edges) {
      mask_text(edge.row, Context::prose);
      mask_text(edge.because, Context::prose);
    }
  }
  for (std::string& sentence : result.explanation) mask_text(sentence, Context::prose);
  mask_text(result.headline, Context::prose);
}

void Masker::apply(Observation& observation) const {
  for (Relation& relation : observation) {
    const std::vector<Row> before = relation.rows;
    mask_rows(relation.rows);
    // Rows may have been sorted by the very values that are now hidden.
    if (relation.rows != before) std::sort(relation.rows.begin(), relation.rows.end());
  }
}

}  // namespace isoprobe
