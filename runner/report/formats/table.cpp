#include <fmt/format.h>

#include <algorithm>
#include <cstddef>
#include <numeric>
#include <string>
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

/// Text in aligned columns, for a terminal.

namespace isoprobe {
namespace {

/// The terminal columns that the table format fills.
inline constexpr std::size_t page_width = 100;

/// The values are those of the ANSI escape sequences.
enum class Ink { plain = 0, bold = 1, faint = 2, red = 31, green = 32, yellow = 33 };

struct InkedText {
  std::string text;  ///< Printable.
  Ink ink = Ink::plain;

  /// The text, between escape sequences if `colour`.
  [[nodiscard]] std::string render(bool colour) const;
};

/// By row, then column. Rows may differ in length.
using TextGrid = std::vector<std::vector<InkedText>>;

/// How a grid's columns are aligned. The first holds labels, and is always on the left.
enum class ColumnAlignment { left, right };

// The spaces between two columns.
constexpr std::size_t narrow_gap = 1;
constexpr std::size_t wide_gap = 2;

constexpr std::size_t widest_strategy_label = 34;
constexpr std::size_t narrowest_anomaly_label = 12;

std::vector<std::size_t> column_widths(const TextGrid& grid) {
  std::vector<std::size_t> widths;
  for (const auto& row : grid) {
    widths.resize(std::max(widths.size(), row.size()));
    for (std::size_t i = 0; i < row.size(); ++i) widths[i] = std::max(widths[i], width_of(row[i].text));
  }
  return widths;
}

std::size_t grid_width(const TextGrid& grid, std::size_t gap) {
  const auto widths = column_widths(grid);
  return std::accumulate(widths.begin(), widths.end(), gap * (widths.size() - 1));
}

Ink ink_of(const MatrixCell& cell) {
  if (cell.kind == MatrixCell::Kind::error || cell.unexpected) return Ink::yellow;
  if (cell.kind == MatrixCell::Kind::occurred) return Ink::red;
  return cell.kind == MatrixCell::Kind::prevented ? Ink::green : Ink::faint;
}

/// A column for each anomaly, as Hermitage has it.
TextGrid wide_layout(const Matrix& matrix) {
  TextGrid grid;
  grid.push_back({InkedText()});
  for (const std::string& anomaly : matrix.anomalies) grid.back().push_back({printable(anomaly), Ink::bold});

  for (std::size_t strategy = 0; strategy < matrix.strategies.size(); ++strategy) {
    grid.push_back({InkedText{printable(matrix.strategies[strategy])}});
    for (const auto& cells : matrix.cells) grid.back().push_back({cells[strategy].text, ink_of(cells[strategy])});
  }
  return grid;
}

/// A strategy's name broken in two or three, to keep its column narrow.
std::vector<std::string> strategy_label_lines(std::string name) {
  std::replace(name.begin(), name.end(), '-', '\n');
  if (name == "serializable") name = "serial-\nizable";
  if (name == "no\ntransaction") name = "no trans-\naction";
  return wrap(name, widest_strategy_label);
}

/// The rows that name the strategies, after an empty first column.
TextGrid strategy_header(const std::vector<std::string>& strategies) {
  const std::vector<InkedText> empty_row(strategies.size() + 1);

  TextGrid grid;
  for (std::size_t strategy = 0; strategy < strategies.size(); ++strategy) {
    const auto lines = strategy_label_lines(strategies[strategy]);
    grid.resize(std::max(grid.size(), lines.size()), empty_row);
    for (std::size_t i = 0; i < lines.size(); ++i) grid[i][strategy + 1] = {lines[i], Ink::bold};
  }
  return grid;
}

/// A row for each anomaly.
TextGrid tall_layout(const Matrix& matrix) {
  TextGrid grid = strategy_header(matrix.strategies);
  const std::size_t header_rows = grid.size();
  for (const auto& cells : matrix.cells) {
    grid.push_back({InkedText()});
    for (const MatrixCell& cell : cells) grid.back().push_back({cell.text, ink_of(cell)});
  }

  // The anomalies' names get the room that is left.
  const std::size_t taken = std::min(page_width, grid_width(grid, narrow_gap));
  const std::size_t room = std::max(page_width - taken, narrowest_anomaly_label);

  // A name that wraps goes on in rows of its own.
  auto row = grid.begin() + static_cast<std::ptrdiff_t>(header_rows);
  for (const std::string& anomaly : matrix.anomalies) {
    const auto lines = wrap(anomaly, room);
    row->front().text = lines[0];
    for (std::size_t i = 1; i < lines.size(); ++i) row = grid.insert(row + 1, std::vector{InkedText{lines[i]}});
    ++row;
  }
  return grid;
}

std::string InkedText::render(bool colour) const {
  if (!colour || ink == Ink::plain || text.empty()) return text;
  return fmt::format("\033[{}m{}\033[0m", static_cast<int>(ink), text);
}

std::string render_grid(const TextGrid& grid, ColumnAlignment alignment, bool colour) {
  const auto widths = column_widths(grid);
  const std::size_t gap = grid_width(grid, wide_gap) <= page_width ? wide_gap : narrow_gap;

  std::string text;
  for (const auto& row : grid) {
    std::string line;
    for (std::size_t i = 0; i < row.size(); ++i) {
      const std::string cell = row[i].render(colour);
      const std::string fill(widths[i] - width_of(row[i].text), ' ');
      const bool on_the_right = alignment == ColumnAlignment::right && i > 0;
      line += on_the_right ? fill + cell : cell + fill;
      line.append(gap, ' ');
    }
    text += line.substr(0, line.find_last_not_of(' ') + 1) + "\n";
  }
  return text;
}

/// With a column for each anomaly if that fits the page, and otherwise with a row for each.
TextGrid matrix_grid(const Matrix& matrix) {
  TextGrid wide = wide_layout(matrix);
  if (grid_width(wide, narrow_gap) <= page_width) return wide;
  return tall_layout(matrix);
}

/// Of the lines under a remark or a disagreement.
constexpr std::size_t detail_indent = 2;

/// The results that are shown in a matrix: those of neither a summary, a fuzz run nor programs.
std::vector<Result> single_runs(const std::vector<Result>& results, const std::vector<Summary>& summaries) {
  std::vector<Result> runs;
  for (const Result& result : results) {
    const auto has_it = [&](const Summary& summary) {
      return std::find(summary.results.begin(), summary.results.end(), &result) != summary.results.end();
    };
    const bool has_cell = !result.fuzz && result.strategy != as_written_strategy;
    if (has_cell && std::none_of(summaries.begin(), summaries.end(), has_it)) runs.push_back(result);
  }
  return runs;
}

bool is_of_one_scenario(const std::vector<Result>& results) {
  if (results.empty()) return false;

  const std::string title = results.front().title();
  return std::all_of(results.begin(), results.end(), [&](const Result& result) { return result.title() == title; });
}

/// Writes a report for a terminal, section by section.
class TerminalPage {
 public:
  TerminalPage(const Report& report, const RenderOptions& options)
      : report_(report), options_(options), several_servers_(servers_of(report.results).size() > 1) {}

  std::string render() && {
    const std::vector<Result>& results = report_.results;
    const std::vector<Summary> summaries = all_summaries_of(results, options_.verbose);
    const std::vector<Result> runs = single_runs(results, summaries);
    const bool one_scenario = is_of_one_scenario(results);

    if (options_.verbose || one_scenario) add_transcripts(runs);
    add_matrices(matrices_of(runs));
    for (const Summary& summary : summaries) {
      if (report_.scan && &summary != summaries.data()) add_rule();
      add_survey(summary);
    }
    if (report_.scan && !summaries.empty()) add_rule();
    for (const Result& result : results) {
      if (result.fuzz) add_fuzz(result, *result.fuzz);
    }
    if (several_servers_) add_server_differences();
    add_remarks();

    const bool needs_tally = !runs.empty() || report_.shard || report_.scan || results.empty();
    if (needs_tally) add_tally(one_scenario && !report_.scan);
    return std::move(text_);
  }

 private:
  void start_section() {
    if (!text_.empty()) text_ += "\n";
  }

  void add_rule() {
    text_ += "\n" + InkedText{std::string(page_width, '-'), Ink::faint}.render(options_.colour) + "\n";
  }

  void add_heading(const std::string& words) {
    start_section();
    for (const std::string& line : wrap(words, page_width)) {
      text_ += InkedText{line, Ink::bold}.render(options_.colour) + "\n";
    }
  }

  void add_paragraph(const std::string& words, std::size_t indent = 0) {
    for (const std::string& line : wrap(words, page_width - indent)) text_ += std::string(indent, ' ') + line + "\n";
  }

  void add_grid(const TextGrid& grid, ColumnAlignment alignment = ColumnAlignment::left) {
    text_ += render_grid(grid, alignment, options_.colour);
  }

  void add_run(const Result& result, const std::string& heading) {
    add_heading(heading);
    text_ += transcript_of(result, page_width);
    for (const std::string& line : conclusions_of(result)) add_paragraph(line, transcript_margin);
  }

  void add_transcripts(const std::vector<Result>& results) {
    const Result* last = nullptr;
    for (const Result& result : results) {
      // An error is told once, after the matrix.
      if (result.verdict == Verdict::error && result.steps.empty()) continue;

      const bool starts_scenario = last == nullptr || last->title() != result.title();
      if (starts_scenario && !result.description.empty()) {
        add_heading(result.title());
        add_paragraph(result.description);
      }

      add_run(result, label_of(result, several_servers_) + ": " + summary_of(result));
      last = &result;
    }
  }

  /// With one legend for them all.
  void add_matrices(const std::vector<Matrix>& matrices) {
    if (matrices.empty()) return;

    for (const Matrix& matrix : matrices) {
      add_heading(matrix.heading());
      add_grid(matrix_grid(matrix));
    }

    TextGrid legend;
    for (const auto& [symbol, meaning] : legend_of(matrices)) legend.push_back({{symbol}, {meaning, Ink::faint}});
    text_ += "\n";
    add_grid(legend);
  }

  void add_survey(const Summary& summary) {
    add_heading(summary.heading);
    if (!summary.headline.empty()) add_paragraph(summary.headline);
    if (!summary.table.empty()) add_counts(summary.table);
    if (summary.key_example != nullptr) text_ += "\n" + key_transcript_of(*summary.key_example, page_width) + "\n";
    for (const std::string& line : summary.key_lines) add_paragraph(line);
    for (const Result* result : summary.results) {
      if (result->verdict == Verdict::not_applicable) add_paragraph(result->strategy + ": " + result->reason);
    }

    if (!summary.inside_table.empty()) {
      add_heading(summary.inside_heading);
      add_counts(summary.inside_table);
    }

    add_survey_examples(summary);
    for (const ShownAbort& shown : abort_examples_of(summary.results, options_.verbose)) add_abort_example(shown);

    if (!summary.advice.empty()) text_ += "\n";
    for (const std::string& line : summary.advice) add_advice(line);
    for (const Footer& footer : footers_of(summary.results)) add_closing(footer);
  }

  void add_closing(const Footer& footer) {
    add_heading(footer.heading);
    text_ += printable(footer.code, true);
    for (const std::string& line : footer.lines) add_advice(line);
  }

  /// The further lines of a list item are indented.
  void add_advice(const std::string& words) {
    if (!words.starts_with("- ")) {
      add_paragraph(words);
      return;
    }

    const char* prefix = "- ";
    for (const std::string& line : wrap(words.substr(detail_indent), page_width - detail_indent)) {
      text_ += prefix + line + "\n";
      prefix = "  ";
    }
  }

  void add_counts(const Summary::Table& table) {
    TextGrid grid;
    for (const auto& cells : table) {
      const Ink ink = grid.empty() ? Ink::bold : Ink::plain;
      grid.emplace_back();
      for (const std::string& cell : cells) grid.back().push_back({printable(cell), ink});
    }
    add_grid(grid, ColumnAlignment::right);
  }

  void add_abort_example(const ShownAbort& shown) {
    add_heading(shown.heading(several_servers_));
    text_ += transcript_of(*shown.result, *shown.example, page_width);
    for (const std::string& line : shown.example->explanation) add_paragraph(line, transcript_margin);
  }

  void add_survey_examples(const Summary& summary) {
    for (const Result* result : summary.results) {
      const bool fails = result->verdict == Verdict::occurred;
      const bool has_example = fails || !result->explanation.empty();
      const bool wanted = result == summary.example || (options_.verbose && has_example);
      if (!wanted) continue;

      const char* kind = fails ? "failing" : "non-serializable";
      const std::string label = label_of(*result, several_servers_);
      add_run(*result, result->stress ? fmt::format("A {} round of {}", kind, label)
                                      : fmt::format("The simplest {} order of {}", kind, label));
    }
  }

  void add_fuzz(const Result& result, const FuzzCounts& fuzz) {
    add_heading(fuzz_sentence(result));
    if (result.verdict != Verdict::occurred) return;

    text_ += "\n" + printable(fuzz.scenario, true);
    add_run(result, "Its run under " + result.strategy);
  }

  void add_server_differences() {
    const auto differences = server_differences(report_.results);
    if (differences.empty()) {
      add_heading("The verdicts agree wherever two servers both have one.");
    } else {
      add_heading("Where the servers differ");
      text_ += differences_table(differences);
    }
  }

  void add_remarks() {
    for (const Remark& remark : remarks_on(report_)) {
      add_heading(remark.heading);
      for (const std::string& line : remark.lines) add_paragraph(line, detail_indent);
    }
  }

  void add_tally(bool one_scenario) {
    start_section();
    add_paragraph(tally_of(report_));
    if (one_scenario && !has_errors(report_.results)) {
      add_paragraph("This was one order of the steps; isoprobe explore tries them all.");
    }
  }

  const Report& report_;
  const RenderOptions& options_;
  const bool several_servers_;
  std::string text_;
};

}  // namespace

std::string render_table(const Report& report, const RenderOptions& options) {
  return TerminalPage(report, options).render();
}

std::string differences_table(const std::vector<Disagreement>& differences) {
  if (differences.empty()) return "No cell changed.\n";

  std::string text;
  for (const Disagreement& difference : differences) {
    text += printable(difference.title + " under " + difference.strategy) + "\n";
    for (const auto& [summary, places] : difference.outcomes) {
      const std::string outcome = fmt::format("{}: {}", fmt::join(places, ", "), summary);
      for (const std::string& line : wrap(outcome, page_width - detail_indent)) {
        text += std::string(detail_indent, ' ') + line + "\n";
      }
    }
  }
  return text;
}

}  // namespace isoprobe
