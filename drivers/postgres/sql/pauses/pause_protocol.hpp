#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "drivers/pause_point.hpp"

// The pause function, and all that is said to it and by it.
//
// An armed session reports each pass in a notice. To stop, it goes through two gates, which are advisory locks keyed by
// its process id. The control connection keeps the first shut, and shuts the second while it opens the first, so the
// session cannot get by the next stop before the first is shut again.
namespace isoprobe::postgres {

/// The SQLSTATE of the notices that report passes.
inline constexpr std::string_view pass_report_code = "IP001";

/// Writes calls of the pause function. Each is a boolean expression that gives false.
class PauseCalls {
 public:
  /// The function is in `schema`, a name that needs no quotes.
  explicit PauseCalls(const std::string& schema) : function_(schema + ".isoprobe_pause") {}
  /// Calls of a built-in function instead, to try a statement out where the pause function may not exist.
  [[nodiscard]] static PauseCalls stand_in() { return {}; }

  /// `row_key` is an expression of type text. A pass that repeats the site and key of the last one does not count.
  [[nodiscard]] std::string at(const PauseSite& site, const std::string& row_key = "null") const;
  /// Says that a rollback has set the counts of passes back, so that the session must stop at every pass of its sites.
  [[nodiscard]] std::string after_rollback() const;
  /// The statements that create the function.
  [[nodiscard]] std::string definition() const;

 private:
  PauseCalls() = default;
  [[nodiscard]] std::string call(const std::string& site, const std::string& row_key) const;

  std::string function_;  ///< Empty for the stand-in.
};

/// Where a delete or a locking read has its snapshot, and no row yet.
[[nodiscard]] inline PauseSite before_first_lock() {
  return {PauseSite::Kind::other, "before the first row is locked"};
}

/// The one SET statement that arms a session. With `every_pass`, it stops at all passes of the sites of `stops`.
[[nodiscard]] std::string arming_statement(const std::vector<PausePoint>& stops, bool every_pass);
[[nodiscard]] std::string disarming_statement();

/// What a notice of the pause function says.
struct PassReport {
  PauseSite site;
  bool stops = false;  ///< The session goes to the gates next.
};

/// Nothing if `message` is not from the pause function.
[[nodiscard]] std::optional<PassReport> read_pass_report(std::string_view message);

/// For the control connection: makes the stops of the session with this process id hold it,
[[nodiscard]] std::string shut_gate(int pid);
/// makes them let it through,
[[nodiscard]] std::string open_gate(int pid);
/// and lets it by the one stop where it is.
[[nodiscard]] std::string turn_gates(int pid);

}  // namespace isoprobe::postgres
