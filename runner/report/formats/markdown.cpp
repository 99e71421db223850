#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <cstddef>
#include <map>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "runner/report/disagreements.hpp"
#include "runner/report/findings.hpp"
#include "runner/report/footers.hpp"
#include "runner/report/formats.hpp"
#include "runner/report/matrix.hpp"
#include "runner/report/race_aborts.hpp"
#include "runner/report/summary.hpp"
#include "runner/report/transcript.hpp"
#include "runner/text/unicode.hpp"

namespace isoprobe {
namespace {

/// A pull request's comment may have 65,536 characters, and a reader less patience.
constexpr std::size_t most_runs = 10;

/// Beyond this, a finding of a scan gets only its headline.
constexpr std::size_t most_bytes_of_findings = 45'000;

/// Anomalies head the columns of a matrix only if their names together are no longer than this.
constexpr std::size_t widest_anomaly_header = 60;

/// Text that stays text in a paragraph, a heading, a table or an HTML element: entities mean the same in all of them.
std::string escaped(std::string_view raw) {
  constexpr std::string_view markup = "\\`*_[]<>&|~#@$!";

  std::string text;
  for (const char c : printable(raw)) {
    if (markup.find(c) == std::string_view::npos) {
      text += c;
    } else {
      text += fmt::format("&#{};", static_cast<int>(c));
    }
  }
  return text;
}

/// A code block, with a fence too long for anything in `text` to close it.
std::string fenced(const std::string& language, const std::string& text) {
  std::string fence = "```";
  while (text.find(fence) != std::string::npos) fence += '`';
  return fmt::format("{0}{1}\n{2}{0}\n\n", fence, language, printable(text, true));
}

/// The first row names the columns.
std::string pipe_table(const std::vector<std::vector<std::string>>& rows) {
  std::string text;
  for (const auto& row : rows) {
    for (const std::string& cell : row) text += "| " + escaped(cell) + " ";
    text += "|\n";

    const bool is_header = &row == &rows.front();
    if (is_header) {
      for (std::size_t i = 0; i < row.size(); ++i) text += "|---";
      text += "|\n";
    }
  }
  return text + "\n";
}

std::string matrix_table(const Matrix& matrix) {
  std::size_t header_width = 0;
  for (const std::string& anomaly : matrix.anomalies) header_width += anomaly.size();
  const bool wide = header_width <= widest_anomaly_header;
  const auto& across = wide ? matrix.anomalies : matrix.strategies;
  const auto& down = wide ? matrix.strategies : matrix.anomalies;

  std::vector<std::vector<std::string>> rows{{""}};
  rows[0].insert(rows[0].end(), across.begin(), across.end());
  for (std::size_t y = 0; y < down.size(); ++y) {
    rows.push_back({down[y]});
    for (std::size_t x = 0; x < across.size(); ++x) {
      const MatrixCell& cell = wide ? matrix.cells[x][y] : matrix.cells[y][x];
      rows.back().push_back(cell.text);
    }
  }
  return "### " + escaped(matrix.heading()) + "\n\n" + pipe_table(rows);
}

/// A quoted label in which nothing can be taken for Mermaid's syntax.
std::string mermaid_label(std::string_view raw) {
  std::string text;
  for (const char c : printable(raw)) {
    const auto byte = static_cast<unsigned char>(c);
    const bool beyond_ascii = byte >= 0x80;
    const bool harmless = std::isalnum(byte) != 0 || c == ' ' || c == ',' || beyond_ascii;
    text += harmless ? std::string(1, c) : fmt::format("#{};", static_cast<int>(c));
  }
  return "\"" + text + "\"";
}

/// The cycle as a Mermaid flowchart.
std::string cycle_diagram(const std::vector<Edge>& cycle) {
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

/// `blocks`, which are Markdown, and a list of `lines`, folded away under `summary`.
std::string folded(const std::string& summary, const std::string& blocks, const std::vector<std::string>& lines) {
  std::string text = fmt::format("<details><summary>{}</summary>\n\n{}", escaped(summary), blocks);
  for (const std::string& line : lines) text += "- " + escaped(line) + "\n";
  return text + "\n</details>\n\n";
}

std::string run_details(const Result& result, bool name_server) {
  std::string blocks;
  if (!result.steps.empty()) blocks += fenced("text", transcript_of(result, width_in_files));
  if (!result.cycle.empty()) blocks += cycle_diagram(result.cycle);
  return folded(label_of(result, name_server) + ": " + summary_of(result), blocks, conclusions_of(result));
}

/// Every fuzz failure, and each scenario's anomaly under the last strategy that lets it through.
std::vector<const Result*> telling_anomalies(const std::vector<Result>& results) {
  std::map<std::pair<std::string, std::string>, const Result*> last_anomaly;
  for (const Result& result : results) {
    if (result.verdict == Verdict::occurred) last_anomaly[{result.server, result.title()}] = &result;
  }

  std::vector<const Result*> telling;
  for (const Result& result : results) {
    const bool is_told_in_short = result.race && !result.race->key_steps.empty();
    if (result.verdict != Verdict::occurred || is_told_in_short) continue;
    if (result.fuzz || last_anomaly.at({result.server, result.title()}) == &result) telling.push_back(&result);
  }
  return telling;
}

/// The runs worth a reader's time: surprises, then anomalies with a cycle to show, then other anomalies.
std::vector<const Result*> chosen_runs(const std::vector<Result>& results, bool verbose) {
  std::vector<const Result*> chosen;
  for (const Result& result : results) {
    const bool wanted = verbose || is_unexpected(result);
    if (wanted && !result.steps.empty()) chosen.push_back(&result);
  }
  if (verbose) return chosen;

  std::vector<const Result*> anomalies = telling_anomalies(results);
  std::erase_if(anomalies, [](const Result* result) { return is_unexpected(*result); });
  std::stable_partition(anomalies.begin(), anomalies.end(),
                        [](const Result* result) { return !result->cycle.empty(); });
  chosen.insert(chosen.end(), anomalies.begin(), anomalies.end());
  return chosen;
}

std::string remark_section(const Remark& remark) {
  return "**" + escaped(remark.heading) + "**\n\n" + fenced("text", fmt::format("{}\n", fmt::join(remark.lines, "\n")));
}

/// With one legend for them all.
std::string matrices_section(const std::vector<Matrix>& matrices) {
  std::string text;
  for (const Matrix& matrix : matrices) text += matrix_table(matrix);
  for (const auto& [symbol, meaning] : legend_of(matrices)) text += fmt::format("- `{}` {}\n", symbol, meaning);
  return text + "\n";
}

/// A line that begins with a dash is an item of a list.
std::string paragraphs(const std::vector<std::string>& lines) {
  std::string text;
  for (const std::string& line : lines) {
    // Without a blank line, a paragraph would run on in the list item before it.
    const bool is_list_item = line.starts_with('-');
    if (!is_list_item && !text.empty() && !text.ends_with("\n\n")) text += "\n";
    text += escaped(line) + (is_list_item ? "\n" : "\n\n");
  }
  return text + "\n";
}

std::string survey_section(const Summary& summary, bool verbose, bool name_server) {
  std::string text = "### " + escaped(summary.heading) + "\n\n";
  if (!summary.headline.empty()) text += escaped(summary.headline) + "\n\n";
  if (!summary.table.empty()) text += pipe_table(summary.table);
  if (summary.key_example != nullptr)
    text += fenced("text", key_transcript_of(*summary.key_example, width_in_files)) + paragraphs(summary.key_lines);
  if (!summary.inside_table.empty())
    text += escaped(summary.inside_heading) + ":\n\n" + pipe_table(summary.inside_table);

  text += paragraphs(summary.advice);
  for (const Footer& footer : footers_of(summary.results)) {
    text += "#### " + escaped(footer.heading) + "\n\n";
    if (!footer.code.empty()) text += fenced(footer.language, footer.code);
    text += paragraphs(footer.lines);
  }

  for (const ShownAbort& shown : abort_examples_of(summary.results, verbose)) {
    const std::string transcript = transcript_of(*shown.result, *shown.example, width_in_files);
    text += folded(shown.heading(name_server), fenced("text", transcript), shown.example->explanation);
  }
  return text;
}

std::string fuzz_section(const Result& result, const FuzzCounts& fuzz) {
  std::string text = escaped(fuzz_sentence(result)) + "\n\n";
  if (!fuzz.scenario.empty()) text += fenced("yaml", fuzz.scenario);
  return text;
}

std::string runs_section(const std::vector<Result>& results, bool verbose, bool name_server) {
  const std::vector<const Result*> runs = chosen_runs(results, verbose);
  if (runs.empty()) return "";
  const std::size_t shown = verbose ? runs.size() : std::min(runs.size(), most_runs);

  std::string text = "### Runs\n\n";
  for (std::size_t i = 0; i < shown; ++i) text += run_details(*runs[i], name_server);
  if (shown < runs.size()) text += fmt::format("{} more are left out; `-v` shows every run.\n", runs.size() - shown);
  return text;
}

}  // namespace

std::string render_markdown(const Report& report, const RenderOptions& options) {
  const std::vector<Result>& results = report.results;
  const bool several_servers = servers_of(results).size() > 1;

  std::string text = "## isoprobe\n\n" + escaped(tally_of(report)) + "\n\n";
  for (const Remark& remark : remarks_on(report)) text += remark_section(remark);
  if (!report.scan) text += matrices_section(matrices_of(results));

  if (several_servers) {
    const auto differences = server_differences(results);
    if (!differences.empty()) text += "### Where the servers differ\n\n" + differences_markdown(differences);
  }

  for (const Summary& summary : all_summaries_of(results, options.verbose)) {
    const std::string section = survey_section(summary, options.verbose, several_servers);
    const bool is_over_comment =
        report.scan && !options.verbose && text.size() + section.size() > most_bytes_of_findings;
    text += is_over_comment ? "- " + escaped(summary.heading) + "\n" : section;
  }
  for (const Result& result : results) {
    if (result.fuzz) text += fuzz_section(result, *result.fuzz);
  }
  return text + runs_section(results, options.verbose, several_servers);
}

std::string differences_markdown(const std::vector<Disagreement>& differences) {
  if (differences.empty()) return "No cell changed.\n";

  std::vector<std::vector<std::string>> rows{{"scenario", "strategy", "where", "outcome"}};
  for (const Disagreement& difference : differences) {
    for (const auto& [outcome, places] : difference.outcomes) {
      rows.push_back({difference.title, difference.strategy, fmt::format("{}", fmt::join(places, ", ")), outcome});
    }
  }
  return pipe_table(rows);
}

}  // namespace isoprobe
