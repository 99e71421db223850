#include "runner/strategy/strategy.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "runner/scenario/fields.hpp"
#include "runner/text/phrases.hpp"

namespace isoprobe {

const std::vector<Strategy>& all_strategies() {
  using Locks = Strategy::Locks;
  static const std::vector<Strategy> strategies{
      {"no-transaction", Level::read_committed, Locks::none, false, true},
      {"read-uncommitted", Level::read_uncommitted, Locks::none, true, false},
      {"read-committed", Level::read_committed, Locks::none, true, true},
      {"repeatable-read", Level::repeatable_read, Locks::none, true, true},
      {"serializable", Level::serializable, Locks::none, true, true},
      {"for-share", Level::read_committed, Locks::for_share, true, true},
      {"for-update", Level::read_committed, Locks::for_update, true, true},
      {"advisory-lock", Level::read_committed, Locks::advisory, true, true},
      {"advisory-lock-literal", Level::read_committed, Locks::advisory_literal, true, false},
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
  const std::string hint = did_you_mean(name, names);
  return fmt::format("unknown strategy '{}'{}", name,
                     hint.empty() ? fmt::format("; the strategies are {}", fmt::join(names, ", ")) : hint);
}

const Strategy& plain_strategy(Level level) {
  return *std::find_if(all_strategies().begin(), all_strategies().end(),
                       [&](const Strategy& strategy) { return strategy.level == level && strategy.transactions; });
}

}  // namespace isoprobe
