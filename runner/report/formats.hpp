#pragma once

#include <string>
#include <vector>

#include "runner/model/result.hpp"
#include "runner/report/matrix.hpp"

namespace isoprobe {

struct RenderOptions {
  bool verbose = false;
  bool colour = false;
  bool fail_on_anomaly = false;
};

[[nodiscard]] std::string render_table(const Report& report, const RenderOptions& options);
[[nodiscard]] std::string render_markdown(const Report& report, const RenderOptions& options);
[[nodiscard]] std::string render_json(const Report& report, const RenderOptions& options);
[[nodiscard]] std::string render_junit(const Report& report, const RenderOptions& options);
[[nodiscard]] std::string render_html(const Report& report, const RenderOptions& options);

/// The same three for `report --diff`.
[[nodiscard]] std::string differences_table(const std::vector<Disagreement>& differences);
[[nodiscard]] std::string differences_markdown(const std::vector<Disagreement>& differences);
[[nodiscard]] std::string differences_json(const std::vector<Disagreement>& differences);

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
                                           {"html", ".html", render_html, nullptr}};
  return formats;
}

/// Whether a result should fail a build, short of being an error.
[[nodiscard]] inline bool is_failure(const Result& result, bool fail_on_anomaly) {
  return result.expected.status == Expectation::Status::differs ||
         (result.verdict == Verdict::occurred && (fail_on_anomaly || result.fuzz));
}

}  // namespace isoprobe
