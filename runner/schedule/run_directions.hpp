#pragma once

#include <functional>
#include <optional>
#include <set>
#include <string>

#include "runner/model/history.hpp"
#include "runner/strategy/strategy.hpp"

namespace isoprobe {

/// How to run a scenario once.
struct RunDirections {
  const Strategy& strategy;
  Order order;
  Reset start = Reset::restored;
  Pauses pauses = {};  ///< See Schedule.
  /// Note every pause point that a step comes by, also those inside its statements.
  bool notes_points = false;
  /// The steps after which the server is asked what they have touched.
  std::set<std::size_t> audited = {};

  /// No scheduler: `order` only says which session is released first.
  bool free_running = false;
  /// One transaction at a time: any error is an outcome, and a wait ends the run.
  bool serial = false;
  /// A run whose sequence values, and whose values from transactions that are left out, this one is given.
  const History* original = nullptr;
  /// Note the row versions that each step sees. At serializable that would change the outcome.
  bool traced = false;
  /// A step that runs whatever its `if` says.
  std::optional<std::size_t> forced = std::nullopt;
  /// Steps after which the transaction gives up, as by `abort_if`.
  std::set<std::size_t> abort_after = {};
  /// These make sure that two readings of a clock differ.
  Duration delay_before_step{0};
  Duration delay_before_transaction{0};
  /// Changes a step's SQL before it is sent.
  std::function<std::string(std::size_t step, const std::string& sql)> rewrite = nullptr;
  /// Takes the course of the run, even if that ends in a fault.
  Trace* trace = nullptr;
  /// After a serialization failure, the judge tries the order at a weaker level too.
  bool asks_if_needless = true;

  [[nodiscard]] bool watches_pause_points() const { return notes_points || !pauses.empty(); }
};

}  // namespace isoprobe
