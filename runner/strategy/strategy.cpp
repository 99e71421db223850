#include "runner/strategy/strategy.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "runner/scenario/fields.hpp"
#include "runner/text/phrases.hpp"

namespace isoprobe {

const std::vector<Strategy>& all_strategies() {
  using Locks = Strategy::Locks;
  static const std::vector<Strategy> strategies{
      {.name = "no-transaction", .transactions = false},
      {.name = "read-uncommitted", .level = Level::read_uncommitted, .is_default = false},
      {.name = "read-committed", .level = Level::read_committed},
      {.name = "repeatable-read", .level = Level::repeatable_read},
      {.name = "serializable", .level = Level::serializable},
      {.name = "for-share", .locks = Locks::for_share},
      {.name = "for-update", .locks = Locks::for_update},
      {.name = "advisory-lock", .locks = Locks::advisory},
      {.name = "advisory-lock-literal", .locks = Locks::advisory_literal, .is_default = false},
  };
  return strategies;
}

const Strategy* find_strategy(std::string_view name) {
  for (const Strategy& strategy : all_strategies()) {
    if (canonical_key(strategy.name) == canonical_key(name)) return &strategy;
  }
  return nullptr;
}

std::string unknown_strategy(std::string_view name) {
  std::vector<std::string> names;
  for (const Strategy& strategy : all_strategies()) names.push_back(strategy.name);

  std::string hint = did_you_mean(name, names);
  if (hint.empty()) hint = fmt::format("; the strategies are {}", fmt::join(names, ", "));
  return fmt::format("unknown strategy '{}'{}", name, hint);
}

const Strategy& plain_strategy(Level level) {
  const auto only_sets_level = [&](const Strategy& strategy) {
    return strategy.level == level && strategy.transactions && strategy.locks == Strategy::Locks::none;
  };
  return *std::find_if(all_strategies().begin(), all_strategies().end(), only_sets_level);
}

}  // namespace isoprobe
