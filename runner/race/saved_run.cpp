#include "runner/race/saved_run.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <cmath>
#include <cstdlib>
#include <map>
#include <set>
#include <string>
#include <vector>

#include "drivers/editor.hpp"
#include "runner/race/run/program_run.hpp"

namespace isoprobe {
namespace {

/// A statement of a program as a step of a scenario.
struct LinkedStatement {
  std::string sql;
  std::vector<std::string> into = {};
  std::string condition = {};
};

using Statements = std::vector<SentOperation>;

std::optional<double> number_of(const Value& value) {
  if (!value || value->empty() || value->find_first_not_of("-.0123456789") != std::string::npos) return std::nullopt;

  char* end = nullptr;
  const double number = std::strtod(value->c_str(), &end);
  return *end == '\0' ? std::optional(number) : std::nullopt;
}

/// A column of the first row of an earlier statement's result.
struct ReadCell {
  std::size_t statement = 0;
  std::size_t column = 0;

  [[nodiscard]] Value in(const Statements& run) const {
    const std::vector<Row>& rows = run[statement].reply.rows;
    return rows.empty() || column >= rows.front().size() ? std::nullopt : rows.front()[column];
  }
};

class StatementLinker {
 public:
  StatementLinker(const Statements& own, const std::vector<Statements>& others, const Editor& editor)
      : own_(own), editor_(editor) {
    runs_.emplace_back(&own, own.size());
    for (const Statements& other : others) {
      const auto is_alike = [&](const SentOperation& a, const SentOperation& b) {
        return editor.shape(a.operation.sql) == editor.shape(b.operation.sql);
      };
      runs_.emplace_back(
          &other, std::mismatch(own.begin(), own.end(), other.begin(), other.end(), is_alike).first - own.begin());
    }
    for (const SentOperation& sent : own) linked_.push_back({sent.operation.sql});
  }

  std::vector<LinkedStatement> link() {
    for (std::size_t statement = 0; statement < own_.size(); ++statement) {
      if (!is_query(own_[statement].info.kind)) continue;

      // From the back, so that no replacement moves the next.
      const std::vector<Constant> constants = editor_.constants(own_[statement].operation.sql);
      for (std::size_t i = constants.size(); i-- > 0;) link_constant(statement, i, constants[i].span);
      link_condition(statement);
    }
    return std::move(linked_);
  }

 private:
  /// Those of results with at most one row, latest first.
  [[nodiscard]] std::vector<ReadCell> cells_before(std::size_t statement) const {
    std::vector<ReadCell> cells;
    for (std::size_t earlier = statement; earlier-- > 0;) {
      const auto has_many_rows = [&](const auto& run) {
        return earlier < run.second && (*run.first)[earlier].reply.rows.size() > 1;
      };
      if (std::any_of(runs_.begin(), runs_.end(), has_many_rows)) continue;
      for (std::size_t column = 0; column < own_[earlier].reply.columns.size(); ++column)
        cells.push_back({earlier, column});
    }
    return cells;
  }

  void link_constant(std::size_t statement, std::size_t position, Span span) {
    for (const ReadCell& cell : cells_before(statement)) {
      std::set<Value> values;
      std::set<std::string> offsets;
      for (const auto& [run, alike] : runs_) {
        const std::vector<Constant> constants =
            statement < alike ? editor_.constants((*run)[statement].operation.sql) : std::vector<Constant>();
        if (position >= constants.size()) continue;

        values.insert(constants[position].value);
        offsets.insert(offset_text(constants[position].value, cell.in(*run)));
      }
      if (values.size() < 2 || offsets.size() > 1 || *offsets.begin() == "?") continue;

      const std::string& offset = *offsets.begin();
      const std::string value = offset.empty() ? variable_of(cell) : fmt::format("({}{})", variable_of(cell), offset);
      linked_[statement].sql.replace(span.begin, span.end - span.begin, value);
      return;
    }
  }

  /// " + 10", "" if they are equal, or "?" if they are no numbers.
  static std::string offset_text(const Value& written, const Value& read) {
    if (written == read) return "";

    const std::optional<double> after = number_of(written);
    const std::optional<double> before = number_of(read);
    if (!after || !before) return "?";
    return fmt::format(" {} {:.10g}", *after < *before ? '-' : '+', std::abs(*after - *before));
  }

  void link_condition(std::size_t statement) {
    for (const ReadCell& cell : cells_before(statement)) {
      std::set<Value> went_on;
      std::set<Value> did_not;
      for (const auto& [run, alike] : runs_) {
        if (cell.statement < alike) (statement < alike ? went_on : did_not).insert(cell.in(*run));
      }

      const std::string test = did_not.empty() ? "" : separating_test(went_on, did_not);
      if (test.empty()) continue;
      linked_[statement].condition = variable_of(cell) + test;
      return;
    }
  }

  /// " > 0"; empty if no simple test tells the first values from the second.
  static std::string separating_test(const std::set<Value>& yes, const std::set<Value>& no) {
    const std::set<Value> only_null{std::nullopt};
    if (yes == only_null && !no.contains(std::nullopt)) return " is null";
    if (no == only_null && !yes.contains(std::nullopt)) return " is not null";

    std::set<double> yes_numbers;
    std::set<double> no_numbers;
    for (const Value& value : yes) yes_numbers.insert(number_of(value).value_or(HUGE_VAL));
    for (const Value& value : no) no_numbers.insert(number_of(value).value_or(HUGE_VAL));
    if (!yes_numbers.contains(HUGE_VAL) && !no_numbers.contains(HUGE_VAL)) {
      if (*yes_numbers.begin() > *no_numbers.rbegin()) return fmt::format(" > {}", *no_numbers.rbegin());
      if (*yes_numbers.rbegin() < *no_numbers.begin()) return fmt::format(" < {}", *no_numbers.begin());
    }

    const std::string word = yes.begin()->value_or("'");
    const bool is_one_word = yes.size() == 1 && !no.contains(word) && word.find_first_of("'\\$") == std::string::npos;
    return is_one_word ? " = '" + word + "'" : "";
  }

  /// Gives the statement an `into` as far as this column.
  std::string variable_of(const ReadCell& cell) {
    std::vector<std::string>& into = linked_[cell.statement].into;
    while (into.size() <= cell.column) {
      std::string name = own_[cell.statement].reply.columns[into.size()].name;
      std::erase_if(name, [](char c) { return std::islower(static_cast<unsigned char>(c)) == 0 && c != '_'; });
      if (name.empty() || name == "rows") name = "value";
      while (!names_.insert(name).second) name += '_';
      into.push_back(name);
    }
    return "${" + into[cell.column] + "}";
  }

  const Statements& own_;
  const Editor& editor_;
  std::vector<std::pair<const Statements*, std::size_t>> runs_;  ///< Each with how many statements are like our own.
  std::vector<LinkedStatement> linked_;
  std::set<std::string> names_;
};

/// Guesses how one program's statements depend on what it has read, from how both vary between runs.
///
/// If it writes 110 after reading 100, and 135 after 125, it writes `${balance} + 10`. If it writes after reading 1 and
/// not after 0, the write gets `if: ${left} > 0`. `statements` are those of the run that is to be saved, and `others`
/// those of the same program in other runs.
std::vector<LinkedStatement> link_statements(const Statements& statements, const std::vector<Statements>& others,
                                             const Editor& editor) {
  return StatementLinker(statements, others, editor).link();
}

std::vector<SentOperation> statements_of_program(const ProgramRun& run, std::size_t program) {
  std::vector<SentOperation> statements = shown_operations(run);
  std::erase_if(statements, [&](const SentOperation& sent) {
    return sent.program != program || sent.operation.kind == ClientOperation::Kind::prepare;
  });
  return statements;
}

/// Writes the steps of one program, each under the time at which it started.
class StepWriter {
 public:
  StepWriter(std::size_t program, const Editor& editor, std::multimap<int, Draft::Step>& steps)
      : program_(program), editor_(editor), steps_(steps) {}

  void add(const SentOperation& sent, const LinkedStatement& linked) {
    const StatementKind kind = sent.info.kind;
    const bool is_open = open_.contains(sent.client);
    // Pools end transactions that are not there.
    if (ends_transaction(kind) && !ends_prepared(kind) && !is_open) return;

    const std::string session = is_open ? open_.at(sent.client) : free_session();
    if (!is_open && sent.leaves_transaction_open && kind != StatementKind::begin)
      add_control(sent.started, session, StatementKind::begin);

    Draft::Step* item =
        &steps_.emplace(sent.started, Draft::Step{session, linked.sql, linked.into, linked.condition})->second;
    for (const Interruption& stop : sent.interruptions) {
      item->pause = stop.place.text();
      item = &steps_.emplace(stop.resumed, Draft::Step{.session = session, .sql = "", .resumes = true})->second;
    }

    last_tick_ = sent.finished;
    if (sent.leaves_transaction_open) open_[sent.client] = session;
    if (!sent.leaves_transaction_open) open_.erase(sent.client);
    if (is_open && !sent.leaves_transaction_open && !controls_transaction(kind))
      add_control(sent.finished, session, StatementKind::rollback);
  }

  /// A connection that closes rolls its transaction back.
  void finish() {
    for (const auto& [client, session] : open_) add_control(last_tick_, session, StatementKind::rollback);
  }

 private:
  /// A program that uses a second connection while a transaction is open needs a second session.
  [[nodiscard]] std::string free_session() const {
    for (std::size_t number = 1;; ++number) {
      std::string name = program_name(program_) + (number == 1 ? "" : std::to_string(number));
      if (std::none_of(open_.begin(), open_.end(), [&](const auto& open) { return open.second == name; })) return name;
    }
  }

  void add_control(int tick, const std::string& session, StatementKind kind) {
    steps_.emplace(tick, Draft::Step{session, editor_.control(kind)});
  }

  std::size_t program_;
  const Editor& editor_;
  std::multimap<int, Draft::Step>& steps_;
  std::map<ClientId, std::string> open_;  ///< The session of each connection that is in a transaction.
  int last_tick_ = 0;
};

}  // namespace

std::vector<Draft::Step> draft_steps_of(const ProgramRun& run, const std::vector<const ProgramRun*>& others,
                                        const Editor& editor) {
  std::multimap<int, Draft::Step> by_time;
  for (std::size_t program = 0; program < run.history.exits.size(); ++program) {
    std::vector<std::vector<SentOperation>> other_statements;
    other_statements.reserve(others.size());
    for (const ProgramRun* other : others) other_statements.push_back(statements_of_program(*other, program));

    const std::vector<SentOperation> statements = statements_of_program(run, program);
    const std::vector<LinkedStatement> linked = link_statements(statements, other_statements, editor);
    StepWriter writer(program, editor, by_time);
    for (std::size_t i = 0; i < statements.size(); ++i) writer.add(statements[i], linked[i]);
    writer.finish();
  }

  std::vector<Draft::Step> steps;
  steps.reserve(by_time.size());
  for (auto& [tick, step] : by_time) steps.push_back(std::move(step));
  return steps;
}

}  // namespace isoprobe
