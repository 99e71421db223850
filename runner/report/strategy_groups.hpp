#pragma once

#include <string>
#include <vector>

namespace isoprobe {

/// Gathers the strategies of which the same is to be said, so that it is said once.
struct StrategyGroups {
  struct Group {
    std::string text;
    std::string strategies;  ///< "a, b"
  };

  std::vector<Group> groups;  ///< In the order of first appearance.

  void add(const std::string& text, const std::string& strategy) {
    for (Group& group : groups) {
      if (group.text != text) continue;

      group.strategies += ", " + strategy;
      return;
    }
    groups.push_back({text, strategy});
  }
};

}  // namespace isoprobe
