#pragma once

#include <algorithm>
#include <cstddef>
#include <map>
#include <optional>
#include <set>
#include <string>

#include "drivers/source_line.hpp"

namespace isoprobe {

/// Tells an application's own wrapper of its driver, such as `db.query(sql)`, from the lines that a reader wants to
/// see. A line is such a wrapper if two of its callers have it send quite different statements.
class CallSites {
 public:
  void note(const Callers& callers, const std::string& shape) {
    for (std::size_t i = 0; i + 1 < callers.size(); ++i) shapes_[callers[i]][callers[i + 1]].insert(shape);
  }

  /// The innermost that is no wrapper.
  [[nodiscard]] std::optional<SourceLine> author_of(const Callers& callers) const {
    if (callers.empty()) return std::nullopt;
    return *std::find_if(callers.begin(), callers.end() - 1, [&](const SourceLine& line) { return !is_wrapper(line); });
  }

 private:
  [[nodiscard]] bool is_wrapper(const SourceLine& line) const {
    const auto found = shapes_.find(line);
    if (found == shapes_.end()) return false;

    const auto are_apart = [](const auto& one, const auto& other) {
      return std::none_of(one.second.begin(), one.second.end(),
                          [&](const std::string& shape) { return other.second.contains(shape); });
    };
    const auto& by_caller = found->second;
    return std::find_first_of(by_caller.begin(), by_caller.end(), by_caller.begin(), by_caller.end(), are_apart) !=
           by_caller.end();
  }

  std::map<SourceLine, std::map<SourceLine, std::set<std::string>>> shapes_;  ///< By a line, and by its caller.
};

}  // namespace isoprobe
