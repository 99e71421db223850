#include "runner/spec/import.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstddef>
#include <map>
#include <optional>
#include <set>
#include <string_view>
#include <utility>

#include "drivers/fault.hpp"
#include "drivers/statement.hpp"
#include "runner/scenario/draft.hpp"
#include "runner/scenario/fields.hpp"
#include "runner/scenario/reader.hpp"
#include "runner/text/source.hpp"
#include "runner/text/unicode.hpp"

namespace isoprobe {
namespace {

/// The block of a statement that the spec does not have.
constexpr std::size_t no_block = 0;

/// One statement of a step, or of a session's setup or teardown.
struct SpecStatement {
  std::size_t session = 0;
  std::string sql;
  std::size_t block = no_block;  ///< Statements of one block were sent together.
};

using SpecStatements = std::vector<SpecStatement>;

/// The message of a diagnostic, without its position and its quoted line: those are of a file that is never written.
std::string bare_message(const std::string& diagnostic) {
  constexpr std::string_view label = "error: ";
  const std::size_t start = diagnostic.find(label) + label.size();
  return diagnostic.substr(start, diagnostic.find('\n') - start);
}

/// Whether the session has no transaction after this statement, if it had one.
bool frees_session(StatementKind kind) {
  return kind == StatementKind::prepare || (ends_transaction(kind) && !ends_prepared(kind));
}

/// Makes scenarios of one spec, noting what is lost on the way. Good for one `run`.
class Importer {
 public:
  Importer(const Spec& spec, const Dialect& dialect) : spec_(spec), dialect_(dialect) {}

  Imported run() {
    if (spec_.teardown) note_teardown(*spec_.teardown);
    for (const std::string& name : spec_.unused_steps())
      note_loss(fmt::format("step {} is in no permutation, so it is left out", name));

    if (spec_.permutations.empty()) add_all_steps();
    for (std::size_t index = 0; index < spec_.permutations.size(); ++index) add_listed_permutation(index);
    return std::move(imported_);
  }

 private:
  /// Each loss is named once, however many permutations have it.
  void note_loss(const std::string& what) {
    const bool is_new = std::count(imported_.losses.begin(), imported_.losses.end(), what) == 0;
    if (is_new) imported_.losses.push_back(what);
  }

  /// A scenario has no teardown and needs none to drop objects, so only other statements are a loss.
  void note_teardown(const std::string& sql) {
    for (const std::string& statement : split(sql)) {
      if (!lower(statement).starts_with("drop"))
        note_loss("the teardown does more than drop objects, and is left out: " + squeeze(statement));
    }
  }

  [[nodiscard]] std::vector<std::string> split(const std::string& sql) const {
    std::vector<std::string> statements;
    for (const Span span : dialect_.split(sql)) statements.push_back(sql.substr(span.begin, span.end - span.begin));
    return statements;
  }

  /// The session's name in a scenario. Scenarios ignore case in names and reserve three of them.
  [[nodiscard]] std::string session_name(std::size_t session) const {
    const std::string& name = spec_.sessions[session].name;
    const std::string key = canonical_key(name);
    const auto has_same_key = [&](const Spec::Session& other) { return canonical_key(other.name) == key; };

    const bool is_reserved = key == "into" || key == "if" || key == "dirty";
    const bool is_shared = std::count_if(spec_.sessions.begin(), spec_.sessions.end(), has_same_key) > 1;
    if (key.empty() || is_reserved || is_shared) return fmt::format("{}_{}", name, session + 1);
    return name;
  }

  /// All that the sessions send in a permutation: their setups, its steps, and their teardowns.
  [[nodiscard]] SpecStatements statements_of(const Spec::Permutation& permutation) {
    SpecStatements statements;
    std::size_t block = no_block;
    const auto add_block = [&](std::size_t session, const std::optional<std::string>& sql) {
      ++block;
      for (std::string& statement : split(sql.value_or("")))
        statements.push_back({session, std::move(statement), block});
    };

    for (std::size_t session = 0; session < spec_.sessions.size(); ++session)
      add_block(session, spec_.sessions[session].setup);

    for (const Spec::Entry& entry : permutation) {
      const Spec::Step& step = spec_.steps[entry.step];
      add_block(step.session, step.sql);
      if (!entry.markers.empty())
        note_loss("markers are left out: a scenario waits until every session is idle or blocked");
    }

    for (std::size_t session = 0; session < spec_.sessions.size(); ++session)
      add_block(session, spec_.sessions[session].teardown);
    return statements;
  }

  /// Takes out the isolation level if every transaction names the same one, so that a strategy can supply it.
  void lift_level(SpecStatements& statements) {
    // A plain begin means read committed in the spec, and the strategy's level in a scenario.
    std::vector<Level> session_defaults(spec_.sessions.size(), Level::read_committed);
    std::map<std::size_t, Level> open_transactions;  // By session.
    std::set<Level> levels_used;
    SpecStatements without_levels;

    for (const SpecStatement& statement : statements) {
      const std::size_t session = statement.session;
      const StatementKind kind = dialect_.analyse(statement.sql).kind;
      if (kind == StatementKind::begin) open_transactions[session] = session_defaults[session];
      const bool in_transaction = open_transactions.contains(session);

      const auto [level, rest] = dialect_.lift_level(statement.sql);
      if (level && in_transaction) open_transactions[session] = *level;
      if (level && !in_transaction) session_defaults[session] = *level;
      if (!rest.empty()) without_levels.push_back({session, rest, statement.block});

      if (in_transaction && frees_session(kind)) {
        levels_used.insert(open_transactions[session]);
        open_transactions.erase(session);
      }
    }
    for (const auto& [session, level] : open_transactions) levels_used.insert(level);

    if (levels_used.size() > 1) {
      note_loss(
          "the transactions have different isolation levels; those that name theirs keep it under every strategy");
    } else {
      statements = std::move(without_levels);
    }
  }

  /// isolationtester does not mind a stray commit or a transaction that is never ended; a scenario does.
  void balance_transactions(SpecStatements& statements) {
    std::vector<bool> in_transaction(spec_.sessions.size());
    SpecStatements balanced;

    for (SpecStatement& statement : statements) {
      const std::size_t session = statement.session;
      const StatementKind kind = dialect_.analyse(statement.sql).kind;
      const bool begins = kind == StatementKind::begin;
      const bool ends = frees_session(kind);

      const bool is_stray = in_transaction[session] ? begins : ends;
      if (is_stray) {
        note_loss(fmt::format("a {} of session {} that has no effect is left out", lower(squeeze(statement.sql)),
                              session_name(session)));
        continue;
      }

      if (begins || ends) in_transaction[session] = begins;
      balanced.push_back(std::move(statement));
    }

    for (std::size_t session = 0; session < in_transaction.size(); ++session) {
      if (!in_transaction[session]) continue;
      note_loss(fmt::format("session {} leaves a transaction open, so a rollback is added", session_name(session)));
      balanced.push_back({session, "rollback", no_block});
    }
    statements = std::move(balanced);
  }

  /// The spec's setup, and one step for each block of `statements`.
  [[nodiscard]] Draft draft_with(const SpecStatements& statements) const {
    Draft draft;
    for (const std::string& sql : spec_.setups) {
      for (const std::string& statement : split(sql)) draft.setup += statement + ";\n";
    }

    std::size_t previous_block = no_block;
    for (const SpecStatement& statement : statements) {
      const bool continues_step = statement.block != no_block && statement.block == previous_block;
      if (continues_step) {
        draft.steps.back().sql += ";\n" + statement.sql;
      } else {
        draft.steps.push_back({session_name(statement.session), statement.sql});
      }
      previous_block = statement.block;
    }
    return draft;
  }

  void add_scenario(const std::string& name, const Spec::Permutation& permutation, const std::string& comment) {
    SpecStatements statements = statements_of(permutation);
    lift_level(statements);
    balance_transactions(statements);

    Draft draft = draft_with(statements);
    draft.comments = {fmt::format("Imported from {}.spec. {}", spec_.name, comment)};
    if (name != spec_.name) draft.anomaly = spec_.name;

    // Only a file that reads back as a scenario is kept.
    try {
      Imported::File file{name + ".yaml", draft.yaml()};
      static_cast<void>(read_scenario(Source(file.name, file.yaml), dialect_));
      imported_.files.push_back(std::move(file));
    } catch (const InputError& error) {
      note_loss("a permutation is left out: " + bare_message(error.what()));
    }
  }

  /// The one scenario of a spec that lists no permutation: each step once, as they are written.
  void add_all_steps() {
    Spec::Permutation all;
    for (std::size_t step = 0; step < spec_.steps.size(); ++step) all.push_back({step, {}});
    add_scenario(spec_.name, all, "It lists no permutation, so use isoprobe explore to try them all.");
  }

  void add_listed_permutation(std::size_t index) {
    const Spec::Permutation& permutation = spec_.permutations[index];
    std::string comment = "Permutation:";
    for (const Spec::Entry& entry : permutation) comment += " " + spec_.steps[entry.step].name;

    // Numbers of one width make the files sort as the permutations do.
    const std::size_t count = spec_.permutations.size();
    const std::size_t digits = std::to_string(count).size();
    const std::string name = count == 1 ? spec_.name : fmt::format("{}-{:0{}}", spec_.name, index + 1, digits);
    add_scenario(name, permutation, comment);
  }

  const Spec& spec_;
  const Dialect& dialect_;
  Imported imported_;
};

}  // namespace

Imported import_spec(const Spec& spec, const Dialect& dialect) { return Importer(spec, dialect).run(); }

}  // namespace isoprobe
