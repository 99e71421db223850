#include <fmt/format.h>

#include <algorithm>
#include <numeric>
#include <set>

#include "runner/report/findings.hpp"
#include "runner/report/formats.hpp"
#include "runner/report/timeline.hpp"
#include "runner/text/unicode.hpp"

namespace isoprobe {
namespace {

constexpr std::size_t page_width = 100;
constexpr std::size_t widest_label = 34;

enum class Ink { plain = 0, bold = 1, faint = 2, red = 31, green = 32, yellow = 33 };

struct Text {
  std::string text;  ///< Printable.
  Ink ink = Ink::plain;
};
using Rows = std::vector<std::vector<Text>>;

Text text_of(const MatrixCell& cell) {
  if (cell.kind == MatrixCell::Kind::error || cell.unexpected) return {cell.text, Ink::yellow};
  if (cell.kind == MatrixCell::Kind::occurred) return {cell.text, Ink::red};
  return {cell.text, cell.kind == MatrixCell::Kind::prevented ? Ink::green : Ink::faint};
}

std::vector<std::size_t> widths_of(const Rows& rows) {
  std::vector<std::size_t> widths;
  for (const auto& row : rows) {
    widths.resize(std::max(widths.size(), row.size()));
    for (std::size_t i = 0; i < row.size(); ++i) widths[i] = std::max(widths[i], width_of(row[i].text));
  }
  return widths;
}

std::size_t width_with(const Rows& rows, std::size_t gap) {
  const auto widths = widths_of(rows);
  return std::accumulate(widths.begin(), widths.end(), gap * (widths.size() - 1));
}

/// A column for each anomaly, as Hermitage has it.
Rows wide_layout(const Matrix& matrix) {
  Rows rows{{{}}};
  for (const std::string& anomaly : matrix.anomalies) rows[0].push_back({printable(anomaly), Ink::bold});
  for (std::size_t column = 0; column < matrix.strategies.size(); ++column) {
    rows.push_back({{printable(matrix.strategies[column])}});
    for (const auto& cells : matrix.cells) rows.back().push_back(text_of(cells[column]));
  }
  return rows;
}

/// A row for each anomaly, under the strategies' names broken in two or three.
Rows tall_layout(const Matrix& matrix) {
  Rows rows;
  for (std::size_t column = 0; column < matrix.strategies.size(); ++column) {
    std::string name = matrix.strategies[column];
    std::replace(name.begin(), name.end(), '-', '\n');
    const auto parts =
        wrap(name == "serializable" ? "serial-\nizable" : (name == "no\ntransaction" ? "no trans-\naction" : name),
             widest_label);
    rows.resize(std::max(rows.size(), parts.size()), std::vector<Text>(matrix.strategies.size() + 1));
    for (std::size_t i = 0; i < parts.size(); ++i) rows[i][column + 1] = {parts[i], Ink::bold};
  }
  const std::size_t header = rows.size();
  for (const auto& cells : matrix.cells) {
    rows.push_back({{}});
    for (const MatrixCell& cell : cells) rows.back().push_back(text_of(cell));
  }
  const std::size_t room = std::max<std::size_t>(page_width - std::min(page_width, width_with(rows, 1)), 12);
  for (std::size_t row = matrix.anomalies.size(); row-- > 0;) {
    const auto lines = wrap(matrix.anomalies[row], room);
    rows[header + row][0].text = lines[0];
    for (std::size_t i = 1; i < lines.size(); ++i)
      rows.insert(rows.begin() + static_cast<std::ptrdiff_t>(header + row + i), {{lines[i]}});
  }
  return rows;
}

class Page {
 public:
  explicit Page(const RenderOptions& options) : options_(options) {}

  std::string render(const Report& report) {
    const std::vector<Result>& results = report.results;
    const bool several = servers_of(results).size() > 1;
    const std::vector<Survey> surveys = surveys_of(results);
    std::set<std::string> titles;
    std::vector<Result> runs;
    for (const Result& result : results) {
      titles.insert(result.title());
      const auto has_it = [&](const Survey& survey) {
        return std::count(survey.results.begin(), survey.results.end(), &result) > 0;
      };
      if (!result.fuzz && std::none_of(surveys.begin(), surveys.end(), has_it)) runs.push_back(result);
    }
    if (options_.verbose || titles.size() == 1) transcripts(runs, several);
    const std::vector<Matrix> matrices = matrices_of(runs);
    for (const Matrix& each : matrices) matrix(each);
    if (!matrices.empty()) legend(matrices);
    for (const Survey& each : surveys) survey(each, several);
    for (const Result& result : results) {
      if (result.fuzz) fuzz(result);
    }
    if (several) {
      const auto differences = server_differences(results);
      heading(differences.empty() ? "The verdicts agree wherever two servers both have one."
                                  : "Where the servers differ");
      text_ += differences.empty() ? "" : differences_table(differences);
    }
    for (const Remark& remark : remarks_on(results)) {
      heading(remark.heading);
      for (const std::string& line : remark.lines) paragraph(line, 2);
    }
    if (!runs.empty() || report.shard || results.empty()) {
      text_ += text_.empty() ? "" : "\n";
      paragraph(tally_of(report), 0);
      if (titles.size() == 1 && !has_errors(results))
        paragraph("This was one order of the steps; isoprobe explore tries them all.", 0);
    }
    return std::move(text_);
  }

 private:
  [[nodiscard]] std::string inked(const std::string& text, Ink ink) const {
    return options_.colour && ink != Ink::plain && !text.empty()
               ? fmt::format("\033[{}m{}\033[0m", static_cast<int>(ink), text)
               : text;
  }

  void heading(const std::string& words) {
    if (!text_.empty()) text_ += "\n";
    for (const std::string& line : wrap(words, page_width)) text_ += inked(line, Ink::bold) + "\n";
  }

  void paragraph(const std::string& words, std::size_t indent) {
    for (const std::string& line : wrap(words, page_width - indent)) text_ += std::string(indent, ' ') + line + "\n";
  }

  void grid(const Rows& rows, bool numbers = false) {
    const auto widths = widths_of(rows);
    const std::size_t gap = width_with(rows, 2) <= page_width ? 2 : 1;
    for (const auto& row : rows) {
      std::string line;
      for (std::size_t i = 0; i < row.size(); ++i) {
        const std::string fill(widths[i] - width_of(row[i].text), ' ');
        line += (numbers && i > 0 ? fill + inked(row[i].text, row[i].ink) : inked(row[i].text, row[i].ink) + fill) +
                std::string(gap, ' ');
      }
      text_ += line.substr(0, line.find_last_not_of(' ') + 1) + "\n";
    }
  }

  void matrix(const Matrix& matrix) {
    heading(fmt::format("{}PostgreSQL {}", matrix.group.empty() ? "" : matrix.group + " on ", matrix.server));
    const Rows wide = wide_layout(matrix);
    grid(width_with(wide, 1) <= page_width ? wide : tall_layout(matrix));
  }

  void legend(const std::vector<Matrix>& matrices) {
    Rows rows;
    for (const auto& [symbol, meaning] : legend_of(matrices)) rows.push_back({{symbol}, {meaning, Ink::faint}});
    text_ += "\n";
    grid(rows);
  }

  void run(const Result& result, const std::string& title) {
    heading(title);
    text_ += transcript_of(result, page_width);
    for (const std::string& line : conclusions_of(result)) paragraph(line, 5);
  }

  void transcripts(const std::vector<Result>& results, bool several) {
    const Result* last = nullptr;
    for (const Result& result : results) {
      // An error is told once, after the matrix.
      if (result.verdict == Verdict::error && result.steps.empty()) continue;
      if ((last == nullptr || last->title() != result.title()) && !result.description.empty()) {
        heading(result.title());
        paragraph(result.description, 0);
      }
      last = &result;
      run(result, label_of(result, several) + ": " + summary_of(result));
    }
  }

  void survey(const Survey& survey, bool several) {
    heading(survey.heading);
    Rows rows;
    for (const auto& cells : survey.table) {
      rows.emplace_back();
      for (const std::string& cell : cells)
        rows.back().push_back({printable(cell), rows.size() == 1 ? Ink::bold : Ink::plain});
    }
    grid(rows, true);
    for (const Result* result : survey.results) {
      if (result->verdict == Verdict::not_applicable) paragraph(result->strategy + ": " + result->reason, 0);
    }
    for (const Result* result : survey.results) {
      const bool wanted = result == survey.example ||
                          (options_.verbose && (result->verdict == Verdict::occurred || !result->explanation.empty()));
      if (wanted)
        run(*result, fmt::format("The simplest {} order of {}",
                                 result->verdict == Verdict::occurred ? "failing" : "non-serializable",
                                 label_of(*result, several)));
    }
    text_ += "\n";
    for (const std::string& line : survey.advice) paragraph(line, 0);
  }

  void fuzz(const Result& result) {
    heading(fuzz_sentence(result));
    if (result.verdict != Verdict::occurred || !result.fuzz) return;
    text_ += "\n" + printable(result.fuzz->scenario, true);
    run(result, "Its run under " + result.strategy);
  }

  const RenderOptions& options_;
  std::string text_;
};

}  // namespace

std::string render_table(const Report& report, const RenderOptions& options) { return Page(options).render(report); }

std::string differences_table(const std::vector<Disagreement>& differences) {
  std::string text = differences.empty() ? "No cell changed.\n" : "";
  for (const Disagreement& difference : differences) {
    text += printable(difference.title + " under " + difference.strategy) + "\n";
    for (const auto& [outcome, places] : difference.outcomes) {
      for (const std::string& line : wrap(fmt::format("{}: {}", fmt::join(places, ", "), outcome), page_width - 2))
        text += "  " + line + "\n";
    }
  }
  return text;
}

}  // namespace isoprobe
