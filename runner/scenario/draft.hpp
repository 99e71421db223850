#pragma once

#include <cstddef>
#include <filesystem>
#include <map>
#include <optional>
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
    std::string abort_if = {};
    std::size_t retries = 0;  ///< Its `retry`.
    std::string pause = {};
    bool resumes = false;  ///< It is "resume: SESSION", and has no SQL.
    std::vector<std::string> retry_on = {};
    std::string effect = {};
    std::string after = {};
    std::optional<bool> later = std::nullopt;
    bool is_reply = false;
  };

  std::vector<std::string> comments;  ///< Lines for the top of the file, without the #.
  std::string anomaly;
  std::string description;
  std::vector<std::string> engines;
  std::string versions;  ///< Its `requires`.
  std::vector<std::string> setup_files;
  std::string setup;
  std::map<std::string, std::vector<std::string>> bags;
  std::vector<std::string> ignore;
  bool compares_all = true;
  std::vector<Step> steps;
  std::string occurs_if;

  /// The text of the file.
  [[nodiscard]] std::string yaml() const;
};

/// `scenario` with the order and the pauses of `schedule`, for a file in `folder`.
[[nodiscard]] Draft draft_of(const Scenario& scenario, const Schedule& schedule, const std::filesystem::path& folder);

}  // namespace isoprobe
