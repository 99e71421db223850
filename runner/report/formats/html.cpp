#include <fmt/format.h>

#include <array>
#include <cstddef>
#include <nlohmann/json.hpp>
#include <string>
#include <utility>
#include <vector>

#include "page_files.hpp"
#include "runner/report/claims.hpp"
#include "runner/report/disagreements.hpp"
#include "runner/report/findings.hpp"
#include "runner/report/footers.hpp"
#include "runner/report/formats.hpp"
#include "runner/report/matrix.hpp"
#include "runner/report/race_aborts.hpp"
#include "runner/report/summary.hpp"
#include "runner/report/timeline.hpp"
#include "runner/text/unicode.hpp"

namespace isoprobe {
namespace {

using Json = nlohmann::ordered_json;

Json edges_data(const std::vector<Edge>& edges) {
  Json list = Json::array();
  for (const Edge& edge : edges) {
    list.push_back({{"from", edge.from},
                    {"to", edge.to},
                    {"kind", edge.kind},
                    {"predicate", edge.predicate},
                    {"fromStep", edge.from_step},
                    {"toStep", edge.to_step},
                    {"because", edge.because}});
  }
  return list;
}

Json timeline_data(const std::vector<Moment>& timeline) {
  // CSS classes, in the order of Moment::Tone.
  constexpr std::array tones{"sql", "added", "reply", "wait", "error", "aside", "pause", "resume", "retry"};

  Json moments = Json::array();
  for (const Moment& moment : timeline) {
    Json lines = Json::array();
    for (const auto& [tone, text] : moment.lines)
      lines.push_back(Json::array({tones.at(static_cast<std::size_t>(tone)), printable(text, true)}));
    moments.push_back({{"lane", moment.lane},
                       {"step", moment.step},
                       {"blocks", moment.blocks},
                       {"pauses", moment.pauses},
                       {"retried", moment.retried},
                       {"lines", std::move(lines)}});
  }
  return moments;
}

Json abort_examples_data(const Result& result) {
  Json examples = Json::array();
  for (const AbortExample& example : result.race_abort_examples) {
    examples.push_back({{"heading", ShownAbort{&result, &example}.heading(false)},
                        {"timeline", timeline_data(timeline_of(result.sessions, example.steps))},
                        {"explanation", example.explanation}});
  }
  return examples;
}

/// Which run of a search the timeline is of; nothing for a single run.
const char* timeline_caption(const Result& result) {
  const bool fails = result.verdict == Verdict::occurred;
  if (result.orders) return fails ? "The simplest order that fails:" : "One of the orders:";
  if (result.stress) return fails ? "A round that failed:" : "One of the rounds:";
  return "";
}

Json run_data(const Result& result) {
  Json tables = Json::array();
  for (const FinalTable& table : result.final) {
    if (table.unchanged) continue;
    tables.push_back({{"name", table.name},
                      {"columns", table.columns},
                      {"rows", printable(rows_text(table.rows, table.more_rows))}});
  }

  Json differences = Json::array();
  for (const auto& [what, expected, actual] : result.expected.differences)
    differences.push_back(Json::array({what, expected, actual}));

  return {{"server", result.server_name()},
          {"title", result.title()},
          {"description", result.description},
          {"verdict", is_unproven(result) ? "unproven" : name_of(result.verdict)},
          {"summary", summary_of(result)},
          {"sessions", result.sessions},
          {"timeline", timeline_data(timeline_of(result.sessions, result.steps))},
          {"final", std::move(tables)},
          {"edges", edges_data(result.edges)},
          {"cycle", edges_data(result.cycle)},
          {"conclusions", conclusions_of(result)},
          {"differences", std::move(differences)},
          {"caption", timeline_caption(result)},
          {"findings", search_findings_of(result)},
          {"abortExamples", abort_examples_data(result)},
          {"fuzz", result.fuzz ? fuzz_sentence(result) : ""},
          {"yaml", result.fuzz ? result.fuzz->scenario : ""}};
}

/// A cell names its runs by their positions in the report's results, which begin at `first`.
Json matrix_data(const Matrix& matrix, const Result* first) {
  // CSS classes, in the order of MatrixCell::Kind.
  constexpr std::array kinds{"absent", "prevented", "occurred", "error", "not-applicable", "unproven"};

  Json rows = Json::array();
  for (const auto& cells : matrix.cells) {
    Json& row = rows.emplace_back(Json::array());
    for (const MatrixCell& cell : cells) {
      Json runs = Json::array();
      for (const Result* result : cell.results) runs.push_back(result - first);
      row.push_back({{"kind", kinds.at(static_cast<std::size_t>(cell.kind))},
                     {"text", cell.text},
                     {"unexpected", cell.unexpected},
                     {"runs", std::move(runs)}});
    }
  }

  return {{"server", server_name(matrix.engine, matrix.server)},
          {"group", matrix.group},
          {"anomalies", matrix.anomalies},
          {"strategies", matrix.strategies},
          {"cells", std::move(rows)}};
}

Json closings_data(const Summary& summary) {
  Json footers = Json::array();
  for (const Footer& footer : footers_of(summary.results)) {
    footers.push_back({{"heading", footer.heading}, {"code", printable(footer.code, true)}, {"lines", footer.lines}});
  }
  return footers;
}

/// The rows of the table of differences between servers.
Json disagreements_data(const std::vector<Result>& results) {
  Json rows = Json::array();
  for (const Disagreement& each : server_differences(results)) {
    for (const auto& [summary, servers] : each.outcomes) {
      rows.push_back(Json::array({each.title, each.strategy, fmt::format("{}", fmt::join(servers, ", ")), summary}));
    }
  }
  return rows;
}

/// All that the page shows. It decides nothing itself, so it cannot disagree with the other formats.
Json page_data(const Report& report, bool verbose) {
  const std::vector<Result>& results = report.results;
  const std::vector<Matrix> matrices = matrices_of(results);

  Json data{{"tally", tally_of(report)}, {"servers", servers_of(results)}};
  for (const char* key : {"legend", "matrices", "runs", "surveys", "remarks"}) data[key] = Json::array();

  for (const auto& [symbol, meaning] : legend_of(matrices)) data["legend"].push_back(Json::array({symbol, meaning}));
  for (const Matrix& matrix : matrices) data["matrices"].push_back(matrix_data(matrix, results.data()));
  for (const Result& result : results) data["runs"].push_back(run_data(result));

  for (const Summary& summary : all_summaries_of(results, verbose)) {
    const Result none;
    const Result& key_example = summary.key_example == nullptr ? none : *summary.key_example;
    data["surveys"].push_back({{"heading", summary.heading},
                               {"headline", summary.headline},
                               {"table", summary.table},
                               {"sessions", key_example.sessions},
                               {"keyTimeline", timeline_data(key_timeline_of(key_example))},
                               {"keyLines", summary.key_lines},
                               {"insideHeading", summary.inside_heading},
                               {"insideTable", summary.inside_table},
                               {"advice", summary.advice},
                               {"closings", closings_data(summary)}});
  }
  for (const Remark& remark : remarks_on(report)) {
    data["remarks"].push_back({{"heading", remark.heading}, {"lines", remark.lines}});
  }
  data["disagreements"] = disagreements_data(results);
  return data;
}

/// ASCII JSON with no < at all, so that nothing in the data can end its script element.
std::string script_safe_json(const Json& json) {
  std::string text;
  for (const char c : json.dump(/*indent=*/-1, ' ', /*ensure_ascii=*/true, Json::error_handler_t::replace)) {
    text += c == '<' ? "\\u003c" : std::string(1, c);
  }
  return text;
}

}  // namespace

std::string render_html(const Report& report, const RenderOptions& options) {
  const std::string data = script_safe_json(page_data(report, options.verbose));
  return fmt::format(fmt::runtime(page_markup), fmt::arg("style", page_style), fmt::arg("script", page_script),
                     fmt::arg("data", data));
}

}  // namespace isoprobe
