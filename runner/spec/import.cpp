#include "runner/spec/import.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "drivers/fault.hpp"
#include "runner/scenario/draft.hpp"
#include "runner/scenario/fields.hpp"
#include "runner/scenario/reader.hpp"
#include "runner/text/unicode.hpp"

namespace isoprobe {
namespace {

struct Statement {
  std::size_t session = 0;
  std::string sql;
  std::size_t block = 0;  ///< Statements of one block were sent together.
};

class Importer {
 public:
  Importer(const Spec& spec, const Dialect& dialect) : spec_(spec), dialect_(dialect) {}

  Imported run() {
    if (spec_.teardown) note_teardown(*spec_.teardown);
    for (const std::string& name : spec_.unused_steps())
      lose(fmt::format("step {} is in no permutation, so it is left out", name));
    if (spec_.permutations.empty()) {
      Spec::Permutation all;
      for (std::size_t step = 0; step < spec_.steps.size(); ++step) all.push_back({step, {}});
      add(spec_.name, all, "It lists no permutation, so use isoprobe explore to try them all.");
    }
    for (std::size_t i = 0; i < spec_.permutations.size(); ++i) {
      std::string names = "Permutation:";
      for (const Spec::Entry& entry : spec_.permutations[i]) names += " " + spec_.steps[entry.step].name;
      const std::size_t digits = std::to_string(spec_.permutations.size()).size();
      add(spec_.permutations.size() == 1 ? spec_.name : fmt::format("{}-{:0{}}", spec_.name, i + 1, digits),
          spec_.permutations[i], names);
    }
    return std::move(imported_);
  }

 private:
  void lose(const std::string& what) {
    if (std::count(imported_.losses.begin(), imported_.losses.end(), what) == 0) imported_.losses.push_back(what);
  }

  [[nodiscard]] std::vector<std::string> split(const std::string& sql) const {
    std::vector<std::string> statements;
    for (const Span span : dialect_.split(sql)) statements.push_back(sql.substr(span.begin, span.end - span.begin));
    return statements;
  }

  void note_teardown(const std::string& sql) {
    for (const std::string& statement : split(sql)) {
      if (!lower(statement).starts_with("drop"))
        lose("the teardown does more than drop objects, and is left out: " + squeeze(statement));
    }
  }

  [[nodiscard]] std::vector<Statement> flatten(const Spec::Permutation& permutation) {
    std::vector<Statement> statements;
    std::size_t blocks = 0;
    const auto add_block = [&](std::size_t session, const std::optional<std::string>& sql) {
      ++blocks;
      for (std::string& statement : split(sql.value_or("")))
        statements.push_back({session, std::move(statement), blocks});
    };
    for (std::size_t session = 0; session < spec_.sessions.size(); ++session)
      add_block(session, spec_.sessions[session].setup);
    for (const Spec::Entry& entry : permutation) {
      add_block(spec_.steps[entry.step].session, spec_.steps[entry.step].sql);
      if (!entry.markers.empty()) lose("markers are left out: a scenario waits until every session is idle or blocked");
    }
    for (std::size_t session = 0; session < spec_.sessions.size(); ++session)
      add_block(session, spec_.sessions[session].teardown);
    return statements;
  }

  /// Takes out the isolation level if every transaction names the same one, so that a strategy can supply it.
  void lift_level(std::vector<Statement>& statements) {
    std::set<std::optional<Level>> levels;
    std::vector<std::optional<Level>> defaults(spec_.sessions.size());
    std::map<std::size_t, std::optional<Level>> open;
    std::vector<Statement> lifted;
    for (const Statement& statement : statements) {
      const StatementKind kind = dialect_.analyse(statement.sql).kind;
      const auto [level, rest] = dialect_.lift_level(statement.sql);
      if (kind == StatementKind::begin) open[statement.session] = defaults[statement.session];
      if (level) (open.contains(statement.session) ? open[statement.session] : defaults[statement.session]) = level;
      if (ends_transaction(kind) && open.contains(statement.session))
        levels.insert(open.extract(statement.session).mapped());
      if (!rest.empty()) lifted.push_back({statement.session, rest, statement.block});
    }
    for (const auto& [session, level] : open) levels.insert(level);
    // A plain begin means read committed in the spec, and the strategy's level in a scenario.
    if (levels.erase(std::nullopt) > 0) levels.insert(Level::read_committed);
    if (levels.size() > 1)
      return lose(
          "the transactions have different isolation levels; those that name theirs keep it under every strategy");
    statements = std::move(lifted);
  }

  /// isolationtester does not mind a stray commit or a transaction that is never ended; a scenario does.
  void balance(std::vector<Statement>& statements) {
    std::vector<bool> open(spec_.sessions.size());
    std::erase_if(statements, [&](const Statement& statement) {
      const StatementKind kind = dialect_.analyse(statement.sql).kind;
      if (kind != StatementKind::begin && !ends_transaction(kind)) return false;
      const bool stray = open[statement.session] == (kind == StatementKind::begin);
      if (stray)
        lose(fmt::format("a {} of session {} that has no effect is left out", lower(squeeze(statement.sql)),
                         name_of(statement.session)));
      open[statement.session] = kind == StatementKind::begin;
      return stray;
    });
    for (std::size_t session = 0; session < open.size(); ++session) {
      if (!open[session]) continue;
      lose(fmt::format("session {} leaves a transaction open, so a rollback is added", name_of(session)));
      statements.push_back({session, "rollback", 0});
    }
  }

  /// Scenarios ignore case in names and reserve three of them.
  [[nodiscard]] std::string name_of(std::size_t session) const {
    const std::string key = canonical_key(spec_.sessions[session].name);
    const auto is_same = [&](const Spec::Session& other) { return canonical_key(other.name) == key; };
    const bool clashes = key.empty() || key == "into" || key == "if" || key == "dirty" ||
                         std::count_if(spec_.sessions.begin(), spec_.sessions.end(), is_same) > 1;
    return spec_.sessions[session].name + (clashes ? fmt::format("_{}", session + 1) : "");
  }

  void add(const std::string& name, const Spec::Permutation& permutation, const std::string& comment) {
    std::vector<Statement> statements = flatten(permutation);
    lift_level(statements);
    balance(statements);
    Draft draft;
    draft.comments = {fmt::format("Imported from {}.spec. {}", spec_.name, comment)};
    if (name != spec_.name) draft.anomaly = spec_.name;
    for (const std::string& sql : spec_.setups) {
      for (const std::string& statement : split(sql)) draft.setup += statement + ";\n";
    }
    for (std::size_t i = 0; i < statements.size(); ++i) {
      if (i > 0 && statements[i].block > 0 && statements[i].block == statements[i - 1].block) {
        draft.steps.back().sql += ";\n" + statements[i].sql;
      } else {
        draft.steps.push_back({name_of(statements[i].session), statements[i].sql});
      }
    }
    try {
      static_cast<void>(read_scenario(Source(name + ".yaml", draft.yaml()), dialect_));
      imported_.files.push_back({name + ".yaml", draft.yaml()});
    } catch (const InputError& error) {
      const std::string message = error.what();
      const std::size_t start = message.find("error: ") + 7;
      lose("a permutation is left out: " + message.substr(start, message.find('\n') - start));
    }
  }

  const Spec& spec_;
  const Dialect& dialect_;
  Imported imported_;
};

}  // namespace

Imported import_spec(const Spec& spec, const Dialect& dialect) { return Importer(spec, dialect).run(); }

}  // namespace isoprobe
