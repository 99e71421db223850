#include <fmt/format.h>

#include <algorithm>
#include <cstddef>
#include <string>
#include <utility>
#include <vector>

#include "runner/report/closings.hpp"
#include "runner/report/disagreements.hpp"
#include "runner/report/findings.hpp"
#include "runner/report/formats.hpp"
#include "runner/report/matrix.hpp"
#include "runner/report/race_aborts.hpp"
#include "runner/report/survey.hpp"
#include "runner/report/text_grid.hpp"
#include "runner/report/transcript.hpp"
#include "runner/text/unicode.hpp"

namespace isoprobe {
namespace {

/// Of the lines under a remark or a disagreement.
constexpr std::size_t detail_indent = 2;

/// The results that are shown in a matrix: those of neither a survey nor a fuzz run.
std::vector<Result> single_runs(const std::vector<Result>& results, const std::vector<Survey>& surveys) {
  std::vector<Result> runs;
  for (const Result& result : results) {
    const auto has_it = [&](const Survey& survey) {
      return std::find(survey.results.begin(), survey.results.end(), &result) != survey.results.end();
    };
    if (!result.fuzz && std::none_of(surveys.begin(), surveys.end(), has_it)) runs.push_back(result);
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
    const std::vector<Survey> surveys = all_surveys_of(results);
    const std::vector<Result> runs = single_runs(results, surveys);
    const bool one_scenario = is_of_one_scenario(results);

    if (options_.verbose || one_scenario) add_transcripts(runs);
    add_matrices(matrices_of(runs));
    for (const Survey& survey : surveys) add_survey(survey);
    for (const Result& result : results) {
      if (result.fuzz) add_fuzz(result, *result.fuzz);
    }
    if (several_servers_) add_server_differences();
    add_remarks();

    const bool needs_tally = !runs.empty() || report_.shard || results.empty();
    if (needs_tally) add_tally(one_scenario);
    return std::move(text_);
  }

 private:
  void start_section() {
    if (!text_.empty()) text_ += "\n";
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

  void add_survey(const Survey& survey) {
    add_heading(survey.heading);
    add_counts(survey.table);
    for (const Result* result : survey.results) {
      if (result->verdict == Verdict::not_applicable) add_paragraph(result->strategy + ": " + result->reason);
    }

    if (!survey.inside_table.empty()) {
      add_heading(survey.inside_heading);
      add_counts(survey.inside_table);
    }

    add_survey_examples(survey);
    for (const ShownAbort& shown : abort_examples_of(survey.results, options_.verbose)) add_abort_example(shown);

    if (!survey.advice.empty()) text_ += "\n";
    for (const std::string& line : survey.advice) add_advice(line);
    for (const Closing& closing : closings_of(survey.results)) add_closing(closing);
  }

  void add_closing(const Closing& closing) {
    add_heading(closing.heading);
    text_ += printable(closing.code, true);
    for (const std::string& line : closing.lines) add_advice(line);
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

  void add_counts(const Survey::Table& table) {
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

  void add_survey_examples(const Survey& survey) {
    for (const Result* result : survey.results) {
      const bool fails = result->verdict == Verdict::occurred;
      const bool has_example = fails || !result->explanation.empty();
      const bool wanted = result == survey.example || (options_.verbose && has_example);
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
    for (const Remark& remark : remarks_on(report_.results)) {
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
