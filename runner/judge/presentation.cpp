#include "runner/judge/presentation.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "runner/text/unicode.hpp"

namespace isoprobe {
namespace {

constexpr std::size_t most_reported_rows = 100;
constexpr std::size_t most_quoted_rows = 6;
constexpr std::size_t most_described_differences = 3;

std::size_t keep_first(const std::vector<Row>& all, std::size_t most, std::vector<Row>& kept) {
  kept.assign(all.begin(), all.begin() + static_cast<std::ptrdiff_t>(std::min(all.size(), most)));
  return all.size() - kept.size();
}

StepResult present_step(const Scenario& scenario, std::size_t index, const StepRecord& record) {
  constexpr std::array statuses{"skipped", "declined", "unsent", "done", "failed"};
  StepResult step;
  step.number = index + 1;
  step.session = scenario.sessions[scenario.steps[index].session];
  step.sql = scenario.steps[index].sql.text;
  step.status = statuses.at(static_cast<std::size_t>(record.status));
  step.started = record.started;
  step.finished = record.finished;
  step.queued = record.queued;
  step.waited = record.waited;
  for (std::size_t session = 0; session < scenario.sessions.size(); ++session) {
    if (has(record.waited_for, session)) step.waited_for.push_back(scenario.sessions[session]);
  }
  if (record.error) {
    step.error_code = record.error->code;
    step.error_message = record.error->message;
  }
  for (const Exchange& exchange : record.exchanges) {
    Sent& sent =
        step.sent.emplace_back(Sent{exchange.sql, exchange.added, exchange.waited, exchange.reply.tag, {}, {}, 0});
    for (const Column& column : exchange.reply.columns) sent.columns.push_back(column.name);
    sent.more_rows = keep_first(exchange.reply.rows, most_reported_rows, sent.rows);
  }
  return step;
}

/// The relation without the rows that `other` has too, if it is too long to quote.
Relation distinctive(Relation relation, const Relation& other) {
  if (relation.ordered || std::max(relation.rows.size(), other.rows.size()) <= most_quoted_rows) return relation;
  std::vector<Row> rest;
  std::set_difference(relation.rows.begin(), relation.rows.end(), other.rows.begin(), other.rows.end(),
                      std::back_inserter(rest));
  relation.rows = std::move(rest);
  return relation;
}

PartSet parts_in(const History& history) {
  PartSet parts;
  for (const StepRecord& step : history.steps) {
    for (const Exchange& exchange : step.exchanges) collect_parts(exchange.reply.rows, parts);
  }
  for (const TableRows& table : history.final) collect_parts(table.rows, parts);
  return parts;
}

}  // namespace

void present(const Scenario& scenario, const Judgement& judgement, Result& result) {
  const History& history = judgement.history;
  result.verdict = judgement.occurred ? (*judgement.occurred ? Verdict::occurred : Verdict::prevented) : Verdict::error;
  result.serializable = judgement.serial.serializable;
  if (!result.serializable) result.reason = "cannot tell whether the run is serializable: " + judgement.serial.reason;
  for (const std::size_t transaction : judgement.serial.order) {
    if (result.serializable == true) result.serial_order.push_back(scenario.transactions[transaction].name);
  }
  result.blocked = judgement.waited();
  result.needless_abort = judgement.needless_abort;
  result.notes = judgement.notes;
  result.notes.insert(result.notes.end(), scenario.notes.begin(), scenario.notes.end());
  result.sessions = scenario.sessions;
  std::map<int, Abort> aborts;
  for (std::size_t i = 0; i < history.transactions.size(); ++i) {
    const TransactionRecord& record = history.transactions[i];
    if (!record.cause.empty())
      aborts[record.ended] = {scenario.sessions[scenario.transactions[i].session], record.cause};
  }
  for (auto& [time, abort] : aborts) result.aborts.push_back(std::move(abort));
  for (const std::size_t step : history.order)
    result.steps.push_back(present_step(scenario, step, history.steps[step]));
  for (const TableRows& table : history.final) {
    FinalTable& final = result.final.emplace_back(FinalTable{table.name, table.columns, {}, 0});
    std::vector<Row> sorted = table.rows;
    std::sort(sorted.begin(), sorted.end());
    final.more_rows = keep_first(sorted, most_reported_rows, final.rows);
  }
}

std::string relation_text(const Relation& relation, std::size_t most_rows) {
  if (relation.step && relation.columns.empty()) return relation.head;
  std::vector<Row> rows;
  const std::size_t more = keep_first(relation.rows, most_rows, rows);
  return rows_text(rows, more);
}

std::vector<std::string> describe_nearest(const Scenario& scenario, const SerialAnswer& answer) {
  std::vector<std::string> names;
  for (const std::size_t transaction : answer.order) names.push_back(scenario.transactions[transaction].name);
  std::vector<std::string> sentences{
      names.empty() ? "No transaction committed, yet the tables changed."
                    : fmt::format("No serial order of the committed transactions gives this result. The nearest is {}.",
                                  fmt::join(names, ", "))};
  for (const std::size_t i : answer.nearest.differing) {
    if (sentences.size() > most_described_differences) break;
    if (i >= std::min(answer.observed.size(), answer.nearest.replay->size()) ||
        (!answer.observed[i].step && answer.observed[i].head != (*answer.nearest.replay)[i].head)) {
      sentences.emplace_back("There, other tables exist at the end.");
      break;
    }
    const Relation& here = answer.observed[i];
    const Relation& there = (*answer.nearest.replay)[i];
    const std::string what = here.step ? fmt::format("step {} ({}) gives", *here.step + 1,
                                                     scenario.sessions[scenario.steps[*here.step].session])
                                       : here.head + " ends with";
    sentences.push_back(fmt::format("There, {} {}; here, {}.", what,
                                    relation_text(distinctive(there, here), most_quoted_rows),
                                    relation_text(distinctive(here, there), most_quoted_rows)));
  }
  return sentences;
}

Masker::Masker(const Scenario& scenario, const std::set<std::string>& from_setup, const History& first,
               const History& second)
    : traits_(scenario.traits), generated_(parts_in(first)) {
  for (const ScriptStatement& statement : scenario.fixture.setup)
    written_ += lower(statement.sql + statement.input.value_or(""));
  for (const std::string& sql : scenario.fixture.statements) written_ += lower(sql);
  PartSet again = parts_in(second);
  for (const std::string& sql : scenario.fixture.statements) collect_parts({{sql}}, again);
  std::erase_if(generated_, [&](const std::string& part) { return again.contains(part); });
  for (const std::string& cell : from_setup) {
    if (const auto parts = parts_of(cell); parts.size() == 1) generated_.insert(cell);
  }
}

void Masker::apply(std::string& text, bool words) const {
  text = mask(text, [&](const CellPart& part) {
    // In a sentence or in SQL, a short number is more likely to be something else.
    if (generated_.contains(part.text)) return words || part.text.size() > 2;
    if (part.shape == CellPart::Shape::word ||
        !(part.shape == CellPart::Shape::uuid ? traits_.generates_ids() : traits_.reads_clock()))
      return false;
    const bool dated = part.shape == CellPart::Shape::time && part.text.size() > 10 && part.text[4] == '-';
    return written_.find(dated ? part.text.substr(0, 10) : part.text) == std::string::npos;
  });
}

void Masker::apply(std::vector<Row>& rows) const {
  for (Row& row : rows) {
    for (Value& cell : row) {
      if (cell) apply(*cell, true);
    }
  }
}

void Masker::apply(Result& result) const {
  for (StepResult& step : result.steps) {
    for (Sent& sent : step.sent) {
      apply(sent.sql, false);
      apply(sent.rows);
    }
  }
  for (FinalTable& table : result.final) {
    apply(table.rows);
    std::sort(table.rows.begin(), table.rows.end());
  }
  for (std::vector<Edge>* edges : {&result.edges, &result.cycle}) {
    for (Edge& edge : *edges) {
      apply(edge.row, false);
      apply(edge.because, false);
    }
  }
  for (std::string& sentence : result.explanation) apply(sentence, false);
}

void Masker::apply(Observation& observation) const {
  for (Relation& relation : observation) {
    const std::vector<Row> before = relation.rows;
    apply(relation.rows);
    // Rows may have been sorted by the very values that are now hidden.
    if (relation.rows != before) std::sort(relation.rows.begin(), relation.rows.end());
  }
}

}  // namespace isoprobe
