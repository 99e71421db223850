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

constexpr std::size_t error_number_length = 4;

/// An error of the MySQL family, which has one SQLSTATE for all constraints and none for many other errors.
struct NumberedError {
  std::string_view own_state;
  std::string_view meaning;  ///< The SQLSTATE that says the same more exactly.
};

NumberedError numbered_error(std::string_view cause) {
  static const std::map<std::string_view, NumberedError> errors{
      {"1020", {"HY000", "40001"}},      {"1213", {"40001", deadlock_state}}, {"3058", {"HY000", deadlock_state}},
      {"1022", {"23000", unique_state}}, {"1062", {"23000", unique_state}},   {"1586", {"23000", unique_state}},
      {"1048", {"23000", "23502"}},      {"1216", {"23000", "23503"}},        {"1217", {"23000", "23503"}},
      {"1451", {"23000", "23503"}},      {"1452", {"23000", "23503"}},        {"3819", {"HY000", "23514"}},
      {"4025", {"23000", "23514"}},      {"1205", {"HY000", "55P03"}},        {"3572", {"HY000", "55P03"}},
      {"1644", {"45000", "P0001"}},      {"1242", {"21000", "21000"}},        {"1264", {"22003", "22003"}},
      {"1690", {"22003", "22003"}},      {"1365", {"22012", "22012"}},        {"1406", {"22001", "22001"}}};

  const auto found = errors.find(cause);
  return found == errors.end() ? NumberedError{cause, cause} : found->second;
}

/// Empty for a cause that is no SQLSTATE.
std::string_view class_of_cause(std::string_view cause) {
  return cause.size() == sqlstate_length ? cause.substr(0, sqlstate_class_length) : std::string_view();
}

/// Whether `code`, in capitals, can be an SQLSTATE, a class or an error number. It needs a digit, or a slip such as
/// "uniqe" would pass.
bool is_error_code(const std::string& code) {
  const auto is_digit = [](char c) { return c >= '0' && c <= '9'; };
  const auto is_allowed = [&](char c) { return is_digit(c) || (c >= 'A' && c <= 'Z'); };

  if (code.size() == error_number_length) return std::all_of(code.begin(), code.end(), is_digit);

  const bool right_length = code.size() == sqlstate_length || code.size() == sqlstate_class_length;
  const bool is_class_of_letters = code == "HV" || code == "XX";
  return right_length && std::all_of(code.begin(), code.end(), is_allowed) &&
         (is_class_of_letters || std::any_of(code.begin(), code.end(), is_digit));
}

}  // namespace

CauseKind kind_of_cause(std::string_view cause) {
  if (cause == gave_up_word) return CauseKind::gave_up;

  // A retry gets past a deadlock too, but only after the sessions have stood still until the server noticed it.
  const std::string_view state = numbered_error(cause).meaning;
  const bool is_plain_rollback = class_of_cause(state) == rollback_class && state != deadlock_state;
  return is_plain_rollback || cause == restart_word ? CauseKind::retryable : CauseKind::fault;
}

bool is_deadlock(std::string_view cause) { return numbered_error(cause).meaning == deadlock_state; }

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

  const std::string_view state = numbered_error(cause).meaning;
  auto found = words.find(state);
  if (found == words.end()) found = words.find(class_of_cause(state));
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
  if (is_error_code(capitals)) return CausePattern(capitals);
  return std::nullopt;
}

bool CausePattern::matches(std::string_view cause) const {
  const auto covers = [&](std::string_view code) { return text_ == code || text_ == class_of_cause(code); };
  const NumberedError error = numbered_error(cause);
  return text_.empty() || covers(cause) || covers(error.own_state) || covers(error.meaning);
}

}  // namespace isoprobe
