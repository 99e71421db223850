#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <map>

#include "runner/report/findings.hpp"
#include "runner/report/formats.hpp"
#include "runner/report/timeline.hpp"
#include "runner/text/unicode.hpp"

namespace isoprobe {
namespace {

/// A pull request's comment may have 65,536 characters, and a reader less patience.
constexpr std::size_t most_runs = 10;

/// Text that stays text in a paragraph, a heading, a table or an HTML element: entities mean the same in all of them.
std::string escaped(std::string_view raw) {
  std::string text;
  for (const char c : printable(raw)) {
    if (std::string_view("\\`*_[]<>&|~#@$!").find(c) == std::string_view::npos) {
      text += c;
    } else {
      text += fmt::format("&#{};", static_cast<int>(c));
    }
  }
  return text;
}

std::string fenced(const std::string& language, const std::string& text) {
  std::string fence = "```";
  while (text.find(fence) != std::string::npos) fence += '`';
  return fmt::format("{0}{1}\n{2}{0}\n\n", fence, language, printable(text, true));
}

std::string table(const std::vector<std::vector<std::string>>& rows) {
  std::string text;
  for (const auto& row : rows) {
    for (const std::string& cell : row) text += "| " + escaped(cell) + " ";
    text += "|\n";
    if (&row != rows.data()) continue;
    for (std::size_t i = 0; i < row.size(); ++i) text += "|---";
    text += "|\n";
  }
  return text + "\n";
}

std::string matrix_table(const Matrix& matrix) {
  std::size_t header_width = 0;
  for (const std::string& anomaly : matrix.anomalies) header_width += anomaly.size();
  const bool wide = header_width <= 60;
  const auto& across = wide ? matrix.anomalies : matrix.strategies;
  const auto& down = wide ? matrix.strategies : matrix.anomalies;
  std::vector<std::vector<std::string>> rows{{""}};
  rows[0].insert(rows[0].end(), across.begin(), across.end());
  for (std::size_t y = 0; y < down.size(); ++y) {
    rows.push_back({down[y]});
    for (std::size_t x = 0; x < across.size(); ++x)
      rows.back().push_back((wide ? matrix.cells[x][y] : matrix.cells[y][x]).text);
  }
  return fmt::format("### {}PostgreSQL {}\n\n{}", matrix.group.empty() ? "" : escaped(matrix.group) + " on ",
                     escaped(matrix.server), table(rows));
}

std::string mermaid_label(std::string_view raw) {
  std::string text;
  for (const char c : printable(raw)) {
    const auto byte = static_cast<unsigned char>(c);
    text += std::isalnum(byte) != 0 || c == ' ' || c == ',' || byte >= 0x80 ? std::string(1, c)
                                                                            : fmt::format("#{};", static_cast<int>(c));
  }
  return "\"" + text + "\"";
}

std::string mermaid(const std::vector<Edge>& cycle) {
  std::string text = "flowchart LR\n";
  for (std::size_t i = 0; i < cycle.size(); ++i) text += fmt::format("  t{}(({}))\n", i, mermaid_label(cycle[i].from));
  for (std::size_t i = 0; i < cycle.size(); ++i) {
    const Edge& edge = cycle[i];
    text += fmt::format("  t{} -->|{}| t{}\n", i,
                        mermaid_label(fmt::format("{}, step {} to {}", edge.kind, edge.from_step, edge.to_step)),
                        (i + 1) % cycle.size());
  }
  return fenced("mermaid", text);
}

std::string run_details(const Result& result, bool several) {
  std::string text = fmt::format("<details><summary>{}: {}</summary>\n\n", escaped(label_of(result, several)),
                                 escaped(summary_of(result)));
  if (!result.steps.empty()) text += fenced("text", transcript_of(result, width_in_files));
  if (!result.cycle.empty()) text += mermaid(result.cycle);
  for (const std::string& line : conclusions_of(result)) text += "- " + escaped(line) + "\n";
  return text + "\n</details>\n\n";
}

/// The runs worth a reader's time: surprises, then each scenario's anomaly under the last strategy that lets it
/// through.
std::vector<const Result*> chosen_runs(const std::vector<Result>& results, bool verbose) {
  std::vector<const Result*> chosen;
  std::map<std::pair<std::string, std::string>, const Result*> last_anomaly;
  for (const Result& result : results) {
    if (result.verdict == Verdict::occurred) last_anomaly[{result.server, result.title()}] = &result;
    if (!result.steps.empty() && (verbose || result.expected.status == Expectation::Status::differs))
      chosen.push_back(&result);
  }
  for (const bool with_cycle : {true, false}) {
    for (const Result& result : results) {
      const bool is_new = !verbose && result.expected.status != Expectation::Status::differs;
      const bool tells =
          result.fuzz ? result.verdict == Verdict::occurred : last_anomaly[{result.server, result.title()}] == &result;
      if (is_new && tells && result.cycle.empty() != with_cycle) chosen.push_back(&result);
    }
  }
  return chosen;
}

}  // namespace

std::string render_markdown(const Report& report, const RenderOptions& options) {
  const std::vector<Result>& results = report.results;
  const bool several = servers_of(results).size() > 1;
  std::string text = "## isoprobe\n\n" + escaped(tally_of(report)) + "\n\n";
  for (const Remark& remark : remarks_on(results)) {
    text +=
        "**" + escaped(remark.heading) + "**\n\n" + fenced("text", fmt::format("{}\n", fmt::join(remark.lines, "\n")));
  }
  const std::vector<Matrix> matrices = matrices_of(results);
  for (const Matrix& matrix : matrices) text += matrix_table(matrix);
  for (const auto& [symbol, meaning] : legend_of(matrices)) text += fmt::format("- `{}` {}\n", symbol, meaning);
  text += "\n";
  if (const auto differences = server_differences(results); several && !differences.empty()) {
    text += "### Where the servers differ\n\n" + differences_markdown(differences);
  }
  for (const Survey& survey : surveys_of(results)) {
    text += "### " + escaped(survey.heading) + "\n\n" + table(survey.table);
    for (const std::string& line : survey.advice) text += escaped(line) + (line.starts_with('-') ? "\n" : "\n\n");
    text += "\n";
  }
  for (const Result& result : results) {
    if (!result.fuzz) continue;
    text += escaped(fuzz_sentence(result)) + "\n\n" +
            (result.fuzz->scenario.empty() ? "" : fenced("yaml", result.fuzz->scenario));
  }
  const std::vector<const Result*> runs = chosen_runs(results, options.verbose);
  const std::size_t shown = options.verbose ? runs.size() : std::min(runs.size(), most_runs);
  if (shown > 0) text += "### Runs\n\n";
  for (std::size_t i = 0; i < shown; ++i) text += run_details(*runs[i], several);
  if (shown < runs.size()) text += fmt::format("{} more are left out; `-v` shows every run.\n", runs.size() - shown);
  return text;
}

std::string differences_markdown(const std::vector<Disagreement>& differences) {
  if (differences.empty()) return "No cell changed.\n";
  std::vector<std::vector<std::string>> rows{{"scenario", "strategy", "where", "outcome"}};
  for (const Disagreement& difference : differences) {
    for (const auto& [outcome, places] : difference.outcomes) {
      rows.push_back({difference.title, difference.strategy, fmt::format("{}", fmt::join(places, ", ")), outcome});
    }
  }
  return table(rows);
}

}  // namespace isoprobe
