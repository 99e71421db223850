#pragma once

#include <cstddef>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "drivers/dialect.hpp"
#include "runner/model/scenario.hpp"
#include "runner/text/source.hpp"

namespace isoprobe {

/// A step that is in no transaction yet.
struct UngroupedStep {
  Step step;
  std::size_t offset = 0;  ///< In the file.
};

/// The `retry` and `retry_on` keys of a whole scenario.
struct RetryKeys {
  std::size_t retries = 0;
  std::vector<CausePattern> causes = {};
};

/// Appends steps to a scenario and groups them into transactions. Throws InputError where they do not form any.
class TransactionGrouper {
 public:
  /// `scenario` must have its sessions already.
  TransactionGrouper(const Source& source, const Dialect& dialect, Scenario& scenario);

  /// Adds the statements that the file has as one step of `session`.
  void add(std::size_t session, std::vector<UngroupedStep> statements);

  /// Remembers a session's first statement that does not parse. A transaction with no begin or no end most likely has
  /// a misspelt one, so the error then points there.
  void note_typo(std::size_t session, std::size_t offset, const std::string& problem);

  /// Gives the transaction of a step the value of a `retry` key.
  void note_retry(std::size_t step, std::size_t retries, std::size_t offset);

  /// Adds the value of a `retry_on` key to the transaction of a step.
  void note_retry_on(std::size_t step, const std::vector<CausePattern>& causes, std::size_t offset);

  /// Refuses a transaction that is left open or prepared, names them all, and gives the scenario's retries to those
  /// without a `retry`, unless they commit in two phases.
  void finish(const RetryKeys& retry);

 private:
  struct Typo {
    std::size_t offset = 0;
    std::string problem;
  };

  /// A transaction between the phases of its commit.
  struct Prepared {
    std::size_t transaction = 0;
    std::size_t offset = 0;  ///< Of its first phase.
  };

  /// A `begin` or `commit` that the file does not spell out.
  [[nodiscard]] Step implied(StatementKind kind) const;
  /// Puts a step into its session's open transaction, or into a new one.
  void place(std::size_t session, Step step, std::size_t offset);
  /// The transaction that a statement of this kind belongs to, which is opened if the session has none.
  std::size_t transaction_for(std::size_t session, StatementKind kind, std::size_t offset);
  /// The transaction that a second phase ends.
  [[nodiscard]] std::size_t prepared_transaction(const Step& step, std::size_t offset) const;
  /// Frees the step's session, or its prepared name, if the step surely does.
  void note_ending(const Step& step, std::size_t offset);
  /// Refuses a statement that names a savepoint which `transaction` has not set.
  void check_savepoint(const Transaction& transaction, const StatementInfo& info, std::size_t offset) const;
  /// Throws the session's typo, if it has one.
  void blame_typo(std::size_t session) const;
  [[noreturn]] void refuse_open(std::size_t transaction) const;
  void name_transactions();
  void settle_retries(const RetryKeys& retry);

  const Source& source_;
  const Dialect& dialect_;
  Scenario& scenario_;
  std::vector<std::optional<std::size_t>> open_;         ///< Each session's open transaction.
  std::vector<std::size_t> begin_offsets_;               ///< Where each transaction begins in the file.
  std::map<std::size_t, Typo> typos_;                    ///< By session.
  std::map<std::string, Prepared> prepared_;             ///< By the name that the SQL gives.
  std::map<std::size_t, std::size_t> retry_offsets_;     ///< For each transaction with a `retry`, where that is,
  std::map<std::size_t, std::size_t> retry_on_offsets_;  ///< and likewise for `retry_on`.
};

}  // namespace isoprobe
