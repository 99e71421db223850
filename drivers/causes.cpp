#include "drivers/causes.hpp"

#include <algorithm>
#include <cctype>
#include <cstddef>
#include <map>

namespace isoprobe {
namespace {

constexpr std::size_t sqlstate_length = 5;
constexpr std::size_t sqlstate_class_length = 2;

constexpr std::string_view rollback_class = "40";
constexpr std::string_view deadlock_state = "40P01";
constexpr std::string_view unique_state = "23505";
constexpr std::string_view restart_word = "restart";
constexpr std::string_view gave_up_word = "gave-up";

/// Empty for a cause that is no SQLSTATE.
std::string_view class_of_cause(std::string_view cause) {
  return cause.size() == sqlstate_length ? cause.substr(0, sqlstate_class_length) : std::string_view();
}

/// Whether `code`, in capitals, can be an SQLSTATE or a class. It needs a digit, or a slip such as "uniqe" would pass.
bool is_sqlstate_or_class(const std::string& code) {
  const auto is_digit = [](char c) { return c >= '0' && c <= '9'; };
  const auto is_allowed = [&](char c) { return is_digit(c) || (c >= 'A' && c <= 'Z'); };

  const bool right_length = code.size() == sqlstate_length || code.size() == sqlstate_class_length;
  const bool is_class_of_letters = code == "HV" || code == "XX";
  return right_length && std::all_of(code.begin(), code.end(), is_allowed) &&
         (is_class_of_letters || std::any_of(code.begin(), code.end(), is_digit));
}

}  // namespace

CauseKind kind_of_cause(std::string_view cause) {
  if (cause == gave_up_word) return CauseKind::gave_up;

  // A retry gets past a deadlock too, but only after the sessions have stood still until the server noticed it.
  const bool is_plain_rollback = class_of_cause(cause) == rollback_class && cause != deadlock_state;
  return is_plain_rollback || cause == restart_word ? CauseKind::retryable : CauseKind::fault;
}

std::string cause_in_words(std::string_view cause) {
  static const std::map<std::string_view, const char*> words{{restart_word, "restarts by the strategy"},
                                                             {gave_up_word, "aborts by the application's own abort_if"},
                                                             {deadlock_state, "deadlocks"},
                                                             {unique_state, "unique violations"},
                                                             {"40001", "serialization failures"},
                                                             {"23502", "not-null violations"},
                                                             {"23503", "foreign-key violations"},
                                                             {"23514", "check violations"},
                                                             {"23P01", "exclusion violations"},
                                                             {"55P03", "locks that were not available"},
                                                             {"P0001", "raised exceptions"},
                                                             // The classes, for all their other members.
                                                             {"08", "connection failures"},
                                                             {"0A", "unsupported operations"},
                                                             {"21", "cardinality violations"},
                                                             {"22", "data exceptions"},
                                                             {"23", "constraint violations"},
                                                             {"24", "invalid cursor states"},
                                                             {"25", "invalid transaction states"},
                                                             {"27", "triggered data change violations"},
                                                             {"2B", "errors over dependent objects"},
                                                             {"2D", "invalid transaction terminations"},
                                                             {"2F", "errors in SQL routines"},
                                                             {"38", "errors in external routines"},
                                                             {"3B", "savepoint errors"},
                                                             {"3F", "invalid schema names"},
                                                             {rollback_class, "transaction rollbacks"},
                                                             {"42", "errors over names or access rules"},
                                                             {"44", "check-option violations"},
                                                             {"53", "shortages of resources"},
                                                             {"55", "objects in the wrong state"},
                                                             {"57", "cancellations"},
                                                             {"P0", "errors in routines"},
                                                             {"XX", "internal errors"}};

  auto found = words.find(cause);
  if (found == words.end()) found = words.find(class_of_cause(cause));
  return found == words.end() ? "errors" : found->second;
}

std::string cause_label(std::string_view cause) { return cause_in_words(cause) + " (" + std::string(cause) + ")"; }

std::optional<CausePattern> CausePattern::parse(std::string_view word) {
  static const std::map<std::string, std::string_view> named{{"ANY", ""},
                                                             {"DEADLOCK", deadlock_state},
                                                             {"UNIQUE", unique_state},
                                                             {"RESTART", restart_word},
                                                             {"GAVE-UP", gave_up_word}};

  std::string capitals(word);
  for (char& c : capitals) c = static_cast<char>(std::toupper(static_cast<unsigned char>(c)));

  if (const auto found = named.find(capitals); found != named.end()) return CausePattern(found->second);
  if (is_sqlstate_or_class(capitals)) return CausePattern(capitals);
  return std::nullopt;
}

bool CausePattern::matches(std::string_view cause) const {
  return text_.empty() || text_ == cause || text_ == class_of_cause(cause);
}

}  // namespace isoprobe
