#pragma once

#include <filesystem>
#include <functional>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "drivers/causes.hpp"
#include "drivers/engines.hpp"
#include "drivers/pause_point.hpp"
#include "drivers/workspace.hpp"

namespace isoprobe {

/// SQL with placeholders for variables.
struct Template {
  struct Placeholder {
    enum class Kind {
      variable,
      committed,  ///< ${SESSION.committed}
      waited,     ///< ${SESSION.waited}
      notified,   ///< ${SESSION.notified}
      rows,       ///< ${rows}, in an `abort_if`.
    };

    Span span;
    std::string variable;  ///< All between the braces, in lower case.
    Kind kind = Kind::variable;
    std::size_t session = 0;  ///< For the kinds that name one.
  };

  std::string text;
  std::vector<Placeholder> placeholders;

  /// The text with `literal(placeholder)` in each placeholder.
  [[nodiscard]] std::string fill(const std::function<std::string(const Placeholder&)>& literal) const;
};

/// One statement of one session. A step written with several statements becomes several of these.
struct Step {
  std::size_t session = 0;
  std::size_t transaction = 0;
  Template sql;
  StatementInfo info;
  std::vector<std::string> into;
  std::optional<Template> condition;  ///< Its `if`.
  bool shares_condition = false;      ///< It was written together with the step before, under one `if`.
  std::optional<Template> abort_if;
  std::string effect;           ///< What the application does outside the database once the step has run.
  std::string after;            ///< The effect that it waits for.
  std::optional<bool> later;    ///< Whether it comes in a later call than its session's last, if the file says.
  bool is_reply = false;        ///< The application shows its rows.
  bool dirty = false;           ///< No strategy adds a lock for it.
  bool sees_sequences = false;  ///< It, or something in the setup, looks at a sequence without taking a value from it.
  bool may_hide_reads = false;  ///< See Traits::may_hide_reads.
  std::string origin;           ///< "file:line"
  std::size_t item = 0;         ///< The item of `steps` that it is written in,
  std::optional<std::size_t> offset_in_item;  ///< and where in that one's SQL. Nothing for an implied begin or commit.
};

/// The steps from a `begin` to its end, or one step outside them.
struct Transaction {
  std::string name;  ///< The session's, with #2 and so on where the session has several.
  std::size_t session = 0;
  /// In ascending order. Those of a two-phase commit end with its second phase, which may be another session's.
  std::vector<std::size_t> steps;
  bool autocommit = false;  ///< It has no `begin`.
  bool read_only = false;
  std::size_t retries = 0;  ///< How often it may start again; see the key `retry`.
  std::vector<CausePattern> retry_on = {};
  bool follows_at_once = false;  ///< It is in one call with its session's last, even if no variable links them.

  [[nodiscard]] bool is_retried_on(const std::string& cause) const;
};

/// A column, or with an empty `column` a whole table, that comparisons leave out.
struct Ignored {
  std::string table;  ///< Empty for every table.
  std::string column;
};

/// SQL that our parser rejects. It is run all the same, for the server has the last word.
struct ParseProblem {
  std::string diagnostic;
  bool certain = false;  ///< No newer grammar could accept it either.
};

/// Positions in Scenario::steps, in the order in which they start.
using Order = std::vector<std::size_t>;

/// For each step that is interrupted, the pause points where it stops, in the order in which it gets to them.
using Pauses = std::map<std::size_t, std::vector<PausePoint>>;

/// An order that may interrupt steps. A step stands in `order` once more for each of its pauses: there it goes on.
struct Schedule {
  Order order;
  Pauses pauses = {};

  auto operator<=>(const Schedule&) const = default;
};

/// A remark on what is legal in a scenario, yet may make its verdicts mean something else than intended.
struct ScenarioNote {
  std::string text;
  bool casts_doubt = true;  ///< While it stands, nothing is called safe.
};

/// A scenario file, read and checked. docs/scenarios.md describes its keys.
struct Scenario {
  std::string name;
  std::string anomaly;
  std::string description;
  std::string group;  ///< The folder that it is in.
  std::filesystem::path path;
  std::string setup_text;                          ///< As written; `fixture` has it as statements.
  std::vector<std::filesystem::path> setup_paths;  ///< The files and folders that `setup_file` names,
  std::vector<std::filesystem::path> setup_files;  ///< and the files that were read for them.
  std::vector<std::string> sessions;
  std::vector<Step> steps;
  std::vector<Transaction> transactions;
  /// Every transaction is in one: those of one session that follow at once, or that variables link.
  std::vector<std::vector<std::size_t>> requests;
  Schedule written;  ///< The steps in the file's order, with its `pause` and `resume` keys.
  std::optional<Template> occurs_if;
  bool compares_all = true;          ///< Otherwise only the tables, the effects and the steps with `reply`.
  std::vector<std::string> engines;  ///< Where it applies; none for everywhere.
  std::optional<VersionRange> versions;
  std::vector<VersionRange> known_bug;  ///< The server versions that get it wrong.
  std::vector<Ignored> ignore;
  std::map<std::string, std::vector<std::string>> bags;  ///< For each bag table, the columns of its key.
  Fixture fixture;
  Traits traits;
  std::vector<ParseProblem> parse_problems;
  std::vector<ScenarioNote> notes;

  [[nodiscard]] const Transaction& transaction_of(std::size_t step) const {
    return transactions[steps[step].transaction];
  }
  /// The engine whose versions `versions` and `known_bug` speak of.
  [[nodiscard]] std::string versioned_engine() const { return engines.empty() ? default_engine : engines.front(); }
  /// Whether some step of the session has the variable as its `into`.
  [[nodiscard]] bool sets_variable(std::size_t session, const std::string& variable) const;
  /// Whether a serial order must give what the step returned.
  [[nodiscard]] bool compares(std::size_t step) const { return compares_all || steps[step].is_reply; }

  /// The names of all effects.
  [[nodiscard]] std::set<std::string> effects() const;

  /// Whether any step has an `after`.
  [[nodiscard]] bool awaits_effects() const;

  /// Whether any SQL or condition uses ${SESSION.waited}.
  [[nodiscard]] bool asks_who_waited() const;
  [[nodiscard]] std::vector<std::string> names_of(SessionSet set) const;
  [[nodiscard]] const std::string& session_of(std::size_t step) const { return sessions[steps[step].session]; }
};

/// The steps in the file's order, uninterrupted.
[[nodiscard]] Order written_order(const Scenario& scenario);

/// All the steps of each of the sessions in turn.
[[nodiscard]] Order one_at_a_time(const Scenario& scenario, const std::vector<std::size_t>& sessions);

}  // namespace isoprobe
