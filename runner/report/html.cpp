#include <fmt/format.h>

#include <array>
#include <nlohmann/json.hpp>

#include "page_files.hpp"
#include "runner/report/findings.hpp"
#include "runner/report/formats.hpp"
#include "runner/report/timeline.hpp"
#include "runner/text/unicode.hpp"

namespace isoprobe {
namespace {

using Json = nlohmann::ordered_json;

Json edges_of(const std::vector<Edge>& edges) {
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

Json timeline_data(const Result& result) {
  constexpr std::array tones{"sql", "added", "reply", "wait", "error", "aside"};
  Json moments = Json::array();
  for (const Moment& moment : timeline_of(result)) {
    Json lines = Json::array();
    for (const auto& [tone, text] : moment.lines)
      lines.push_back(Json::array({tones.at(static_cast<std::size_t>(tone)), printable(text, true)}));
    moments.push_back(
        {{"lane", moment.lane}, {"step", moment.step}, {"blocks", moment.blocks}, {"lines", std::move(lines)}});
  }
  return moments;
}

Json run_data(const Result& result) {
  Json tables = Json::array();
  for (const FinalTable& table : result.final) {
    tables.push_back({{"name", table.name},
                      {"columns", table.columns},
                      {"rows", printable(rows_text(table.rows, table.more_rows))}});
  }
  Json differences = Json::array();
  for (const auto& [what, expected, actual] : result.expected.differences)
    differences.push_back(Json::array({what, expected, actual}));
  return {{"server", result.server},
          {"title", result.title()},
          {"description", result.description},
          {"verdict", name_of(result.verdict)},
          {"summary", summary_of(result)},
          {"sessions", result.sessions},
          {"timeline", timeline_data(result)},
          {"final", std::move(tables)},
          {"edges", edges_of(result.edges)},
          {"cycle", edges_of(result.cycle)},
          {"conclusions", conclusions_of(result)},
          {"differences", std::move(differences)},
          {"explored", result.orders.has_value()},
          {"fuzz", result.fuzz ? fuzz_sentence(result) : ""},
          {"yaml", result.fuzz ? result.fuzz->scenario : ""}};
}

Json matrix_data(const Matrix& matrix, const Result* first) {
  constexpr std::array kinds{"absent", "prevented", "occurred", "error", "not-applicable"};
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
  return {{"server", matrix.server},
          {"group", matrix.group},
          {"anomalies", matrix.anomalies},
          {"strategies", matrix.strategies},
          {"cells", std::move(rows)}};
}

/// All that the page draws. It decides nothing itself, so it cannot disagree with the other formats.
Json page_data(const Report& report) {
  const std::vector<Matrix> matrices = matrices_of(report.results);
  Json data{{"tally", tally_of(report)}, {"servers", servers_of(report.results)}, {"legend", Json::array()}};
  for (const char* key : {"matrices", "runs", "surveys", "remarks", "disagreements"}) data[key] = Json::array();
  for (const auto& [symbol, meaning] : legend_of(matrices)) data["legend"].push_back(Json::array({symbol, meaning}));
  for (const Matrix& matrix : matrices) data["matrices"].push_back(matrix_data(matrix, report.results.data()));
  for (const Result& result : report.results) data["runs"].push_back(run_data(result));
  for (const Survey& survey : surveys_of(report.results)) {
    data["surveys"].push_back({{"heading", survey.heading}, {"table", survey.table}, {"advice", survey.advice}});
  }
  for (const Remark& remark : remarks_on(report.results))
    data["remarks"].push_back({{"heading", remark.heading}, {"lines", remark.lines}});
  for (const Disagreement& each : server_differences(report.results)) {
    for (const auto& [outcome, servers] : each.outcomes) {
      data["disagreements"].push_back(
          Json::array({each.title, each.strategy, fmt::format("{}", fmt::join(servers, ", ")), outcome}));
    }
  }
  return data;
}

}  // namespace

std::string render_html(const Report& report, const RenderOptions& /*options*/) {
  std::string data;
  // With no < at all, nothing in the data can end its script element.
  for (const char c : page_data(report).dump(-1, ' ', true, Json::error_handler_t::replace))
    data += c == '<' ? "\\u003c" : std::string(1, c);
  return fmt::format(fmt::runtime(page_markup), fmt::arg("style", page_style), fmt::arg("script", page_script),
                     fmt::arg("data", data));
}

}  // namespace isoprobe
