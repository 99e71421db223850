#include "runner/report/timeline.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "runner/report/findings.hpp"
#include "runner/text/unicode.hpp"

namespace isoprobe {
namespace {

using Tone = Moment::Tone;

constexpr std::size_t margin = 5;
constexpr std::size_t narrowest_lane = 22;
constexpr std::size_t widest_lane = 64;

/// One moment for a step, or two if it waited. Each comes with its time.
void add_moments(const StepResult& step, std::size_t lane, int failed_at,
                 std::vector<std::pair<int, Moment>>& moments) {
  moments.push_back({step.started > 0 ? step.started : failed_at, {lane, step.number, false, false, {}}});
  const auto say = [&](Tone tone, std::string text) {
    if (!text.empty()) moments.back().second.lines.push_back({tone, std::move(text)});
  };
  if (step.status != "done" && step.status != "failed") {
    say(Tone::aside,
        fmt::format("({}) {}",
                    step.status == "declined" ? "if: false" : (step.status == "unsent" ? "not sent" : "skipped"),
                    step.sql));
  }
  bool failed = step.status != "failed";
  const auto say_error = [&] {
    if (!std::exchange(failed, true)) say(Tone::error, fmt::format("{}: {}", step.error_code, step.error_message));
  };
  for (const Sent& sent : step.sent) {
    if (sent.added && sent.sql == "rollback") say_error();
    say(sent.added ? Tone::added : Tone::sql, sent.sql);
    if (sent.waited && !moments.back().second.resumes) {
      say(Tone::wait,
          step.waited_for.empty() ? "waits" : fmt::format("waits for {}", fmt::join(step.waited_for, " and ")));
      moments.back().second.blocks = true;
      moments.push_back({step.finished, {lane, step.number, true, false, {{Tone::wait, "goes on"}}}});
    }
    say(Tone::reply, reply_text(sent));
  }
  say_error();
}

std::string prefix_of(Tone tone) {
  if (tone == Tone::added) return "+ ";
  if (tone == Tone::reply) return "→ ";
  if (tone == Tone::wait) return "… ";
  return tone == Tone::error ? "✗ " : "";
}

}  // namespace

std::vector<Moment> timeline_of(const Result& result) {
  std::vector<std::pair<int, Moment>> timed;
  std::vector<int> last_finish(result.sessions.size());
  for (const StepResult& step : result.steps) {
    const auto lane = static_cast<std::size_t>(std::find(result.sessions.begin(), result.sessions.end(), step.session) -
                                               result.sessions.begin());
    if (lane == result.sessions.size()) continue;
    add_moments(step, lane, last_finish[lane], timed);
    last_finish[lane] = std::max(last_finish[lane], step.finished);
  }
  std::stable_sort(timed.begin(), timed.end(), [](const auto& a, const auto& b) { return a.first < b.first; });
  std::vector<Moment> moments;
  moments.reserve(timed.size());
  for (auto& [time, moment] : timed) moments.push_back(std::move(moment));
  return moments;
}

std::string transcript_of(const Result& result, std::size_t width) {
  if (result.steps.empty() || result.sessions.empty()) return "";
  const std::size_t room = width - margin;
  // Too many sessions for columns: one column, and each moment names its session.
  const bool columns = room / result.sessions.size() >= narrowest_lane;
  const std::size_t lane_width = columns ? std::min(room / result.sessions.size(), widest_lane) : room;
  std::string text;
  const auto add_line = [&](const std::string& line) { text += line.substr(0, line.find_last_not_of(' ') + 1) + "\n"; };
  std::string header(margin, ' ');
  for (const std::string& session : result.sessions) header += padded(wrap(session, lane_width - 2)[0], lane_width);
  if (columns) add_line(header);
  std::vector<bool> waiting(result.sessions.size());
  for (const Moment& moment : timeline_of(result)) {
    std::string number = fmt::format("{:>3}  ", moment.step);
    const auto add_cell = [&](const std::string& cell) {
      std::string line = std::exchange(number, std::string(margin, ' '));
      for (std::size_t lane = 0; lane < result.sessions.size(); ++lane) {
        if (columns || lane == moment.lane)
          line += padded(lane == moment.lane ? cell : (waiting[lane] ? "⋮" : ""), lane_width);
      }
      add_line(line);
    };
    if (!columns) add_cell(printable(result.sessions[moment.lane]) + ":");
    for (const auto& [tone, words] : moment.lines) {
      std::string prefix = prefix_of(tone);
      for (const std::string& part : wrap(words, lane_width - 4)) add_cell(std::exchange(prefix, "  ") + part);
    }
    waiting[moment.lane] = moment.blocks;
  }
  for (const FinalTable& table : result.final) {
    const Sent rows{"", false, false, "", {""}, table.rows, table.more_rows};
    for (const std::string& line : wrap(fmt::format("{} ends with {}", table.name, reply_text(rows)), room))
      add_line(std::string(margin, ' ') + line);
  }
  return text;
}

}  // namespace isoprobe
