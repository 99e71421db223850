#pragma once

#include <string>
#include <vector>

#include "runner/model/result.hpp"
#include "runner/report/disagreements.hpp"
#include "runner/report/findings.hpp"
#include "runner/report/gates.hpp"

namespace isoprobe {

struct RenderOptions {
  bool verbose = false;          ///< Shows the transcript of every run.
  bool colour = false;           ///< For the table format.
  bool fail_on_anomaly = false;  ///< For JUnit: see is_failure.
  Gates gates;                   ///< For JUnit.
};

[[nodiscard]] std::string render_table(const Report& report, const RenderOptions& options);
[[nodiscard]] std::string render_markdown(const Report& report, const RenderOptions& options);
[[nodiscard]] std::string render_json(const Report& report, const RenderOptions& options);
[[nodiscard]] std::string render_junit(const Report& report, const RenderOptions& options);
[[nodiscard]] std::string render_html(const Report& report, const RenderOptions& options);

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

/// A new format needs only its function and a line here.
inline const std::vector<Format>& all_formats() {
  static const std::vector<Format> formats{{"table", ".txt", render_table, differences_table},
                                           {"markdown", ".md", render_markdown, differences_markdown},
                                           {"json", ".json", render_json, differences_json},
                                           {"junit", ".xml", render_junit, nullptr},
                                           {"html", ".html", render_html, nullptr}};
  return formats;
}

/// Whether a result should fail a build, short of being an error.
[[nodiscard]] inline bool is_failure(const Result& result, bool fail_on_anomaly) {
  if (result.fix_search && result.fix_search->needed && result.fixes.empty()) return true;

  // For `fuzz` and `race`, any anomaly that they find is a failure.
  const bool anomaly_fails = fail_on_anomaly || result.fuzz.has_value() || result.race.has_value();
  return is_unexpected(result) || (result.verdict == Verdict::occurred && anomaly_fails);
}

}  // namespace isoprobe
