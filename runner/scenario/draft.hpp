#pragma once

#include <filesystem>
#include <map>
#include <string>
#include <vector>

#include "runner/model/scenario.hpp"

namespace isoprobe {

/// A scenario file to be written. Empty fields are left out.
struct Draft {
  /// One item of `steps`.
  struct Step {
    std::string session;
    std::string sql;
    std::vector<std::string> into = {};
    std::string condition = {};  ///< Its `if`.
    bool dirty = false;
  };

  std::vector<std::string> comments;  ///< Lines for the top of the file, without the #.
  std::string anomaly;
  std::string description;
  std::string versions;  ///< Its `requires`.
  std::string setup_file;
  std::string setup;
  std::map<std::string, std::vector<std::string>> bags;
  std::vector<std::string> ignore;
  std::vector<Step> steps;
  std::string occurs_if;

  /// The text of the file.
  [[nodiscard]] std::string yaml() const;
};

/// `scenario` with its steps in `order`, for a file in `folder`.
[[nodiscard]] Draft draft_of(const Scenario& scenario, const Order& order, const std::filesystem::path& folder);

}  // namespace isoprobe
