#pragma once

#include <string>
#include <vector>

#include "runner/model/result.hpp"
#include "runner/report/disagreements.hpp"
#include "runner/report/findings.hpp"
#include "runner/report/gates.hpp"

namespace isoprobe {

struct RenderOptions {
  bool verbose = false;                  ///< Shows the transcript of every run.
  bool colour = false;                   ///< For the table format.
  Gates gates = {};                      ///< For JUnit,
  std::vector<std::string> faults = {};  ///< and what else has gone wrong, such as a file that could not be written.
};

[[nodiscard]] std::string render_table(const Report& report, const RenderOptions& options);
[[nodiscard]] std::string render_markdown(const Report& report, const RenderOptions& options);
[[nodiscard]] std::string render_json(const Report& report, const RenderOptions& options);
[[nodiscard]] std::string render_junit(const Report& report, const RenderOptions& options);
[[nodiscard]] std::string render_html(const Report& report, const RenderOptions& options);
/// Only the races of programs.
[[nodiscard]] std::string render_sarif(const Report& report, const RenderOptions& options);

/// The formats that can also show disagreements, as `report --diff` does.
[[nodiscard]] std::string differences_table(const std::vector<Disagreement>& differences);
[[nodiscard]] std::string differences_markdown(const std::vector<Disagreement>& differences);
[[nodiscard]] std::string differences_json(const std::vector<Disagreement>& differences);

/// A way to write a report, which a user picks by its name or by the extension of a file.
struct Format {
  std::string name;
  std::string extension;
  std::string (*render)(const Report&, const RenderOptions&);
  std::string (*render_differences)(const std::vector<Disagreement>&);  ///< May be null.
};

inline const std::vector<Format>& all_formats() {
  static const std::vector<Format> formats{{"table", ".txt", render_table, differences_table},
                                           {"markdown", ".md", render_markdown, differences_markdown},
                                           {"json", ".json", render_json, differences_json},
                                           {"junit", ".xml", render_junit, nullptr},
                                           {"html", ".html", render_html, nullptr},
                                           {"sarif", ".sarif", render_sarif, nullptr}};
  return formats;
}

}  // namespace isoprobe
