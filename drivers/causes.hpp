#pragma once

#include <optional>
#include <string>
#include <string_view>

/// The causes of aborts: an SQLSTATE, the error number of a server whose SQLSTATEs say too little, `restart` (a
/// strategy's decision) or `gave-up` (the application's).
namespace isoprobe {

/// What a cause asks of the application.
enum class CauseKind {
  retryable,  ///< The usual price of a strategy: the transaction is to be tried again.
  gave_up,    ///< Nothing: the application has decided on it, by `abort_if`.
  fault,      ///< A deadlock, a violated constraint or any other error that the application may not expect.
};

[[nodiscard]] CauseKind kind_of_cause(std::string_view cause);

[[nodiscard]] bool is_deadlock(std::string_view cause);

/// In the plural: "deadlocks", "unique violations". An unknown cause is "errors".
[[nodiscard]] std::string cause_in_words(std::string_view cause);

/// The words with the code: "deadlocks (40P01)".
[[nodiscard]] std::string cause_label(std::string_view cause);

/// One or more causes, as a user names them.
class CausePattern {
 public:
  /// An SQLSTATE, a class of them, an error number, deadlock, unique, restart, gave-up or any, in either case.
  /// Otherwise nothing.
  [[nodiscard]] static std::optional<CausePattern> parse(std::string_view word);

  [[nodiscard]] bool matches(std::string_view cause) const;

  /// A word that `parse` reads back as this pattern.
  [[nodiscard]] std::string text() const { return text_.empty() ? "any" : text_; }

 private:
  explicit CausePattern(std::string_view text) : text_(text) {}

  std::string text_;  ///< A cause, a class, or nothing for any cause.
};

}  // namespace isoprobe
