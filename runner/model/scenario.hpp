#pragma once

#include <filesystem>
#include <functional>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "drivers/version.hpp"
#include "drivers/workspace.hpp"

namespace isoprobe {

/// SQL with holes for variables.
struct Template {
  struct Hole {
    Span span;
    std::string variable;                  ///< In lower case.
    std::optional<std::size_t> committed;  ///< The session, for ${SESSION.committed}.
  };

  std::string text;
  std::vector<Hole> holes;

  /// The text with `literal(hole)` in each hole.
  [[nodiscard]] std::string fill(const std::function<std::string(const Hole&)>& literal) const;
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
  bool dirty = false;                 ///< No strategy adds a lock for it.
  bool sees_sequences = false;        ///< It, or something in the setup, looks at a sequence without drawing from it.
  bool may_hide_reads = false;        ///< See Traits::may_hide_reads.
  std::string origin;                 ///< "file:line"
};

/// The steps from a `begin` to its end, or one step outside them.
struct Transaction {
  std::string name;  ///< The session's, with #2 and so on where the session has several.
  std::size_t session = 0;
  std::vector<std::size_t> steps;
  bool lone = false;  ///< It has no `begin`.
  bool read_only = false;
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

/// A scenario file, read and checked. docs/scenarios.md describes its keys.
struct Scenario {
  std::string name;
  std::string anomaly;
  std::string description;
  std::string group;  ///< The folder that it is in.
  std::filesystem::path path;
  std::string setup_text;  ///< As written; `fixture` has it as statements.
  std::filesystem::path setup_file;
  std::vector<std::string> sessions;
  std::vector<Step> steps;
  std::vector<Transaction> transactions;
  std::optional<Template> occurs_if;
  std::optional<VersionRange> versions;
  std::vector<VersionRange> known_bug;  ///< The server versions that get it wrong.
  std::vector<Ignored> ignore;
  std::map<std::string, std::vector<std::string>> bags;  ///< For each bag table, the columns of its key.
  Fixture fixture;
  Traits traits;
  std::vector<ParseProblem> parse_problems;
  std::vector<std::string> notes;  ///< On what is legal, yet may make the verdicts mean something else than intended.

  [[nodiscard]] const Transaction& transaction_of(std::size_t step) const {
    return transactions[steps[step].transaction];
  }
  /// Whether some step of the session has the variable as its `into`.
  [[nodiscard]] bool sets_variable(std::size_t session, const std::string& variable) const;
  [[nodiscard]] const std::string& session_of(std::size_t step) const { return sessions[steps[step].session]; }
};

/// Positions in Scenario::steps, in the order in which they start.
using Order = std::vector<std::size_t>;

[[nodiscard]] Order written_order(const Scenario& scenario);

}  // namespace isoprobe
