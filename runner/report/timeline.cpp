#include "runner/report/timeline.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "runner/text/unicode.hpp"

namespace isoprobe {
namespace {

using Tone = Moment::Tone;

constexpr std::size_t most_shown_rows = 8;

constexpr std::size_t narrowest_lane = 22;
constexpr std::size_t widest_lane = 64;
constexpr std::size_t lane_gap = 2;
constexpr std::size_t prefix_width = 2;

/// The first few rows, with a count of the rest.
std::string first_rows_text(const std::vector<Row>& rows, std::size_t more_rows) {
  const std::size_t shown = std::min(rows.size(), most_shown_rows);
  return rows_text({rows.begin(), rows.begin() + static_cast<std::ptrdiff_t>(shown)}, more_rows + rows.size() - shown);
}

/// What came back for a statement: its rows, its tag, or nothing for one that merely worked.
std::string reply_text(const Sent& sent) {
  const bool returns_rows = !sent.columns.empty() || !sent.rows.empty();
  if (returns_rows) return first_rows_text(sent.rows, sent.more_rows);

  const bool has_row_count = sent.tag.find_first_of("0123456789") != std::string::npos;
  return has_row_count ? sent.tag : "";
}

const char* why_not_run(const StepResult& step) {
  if (step.status == "declined") return "if: false";
  return step.status == "unsent" ? "not sent" : "skipped";
}

std::string wait_text(const StepResult& step) {
  return step.waited_for.empty() ? "waits" : fmt::format("waits for {}", fmt::join(step.waited_for, " and "));
}

struct TimedMoment {
  int time = 0;
  Moment moment;
};

/// One moment for a step, or two if it waited.
void add_moments(const StepResult& step, std::size_t lane, int start_time, std::vector<TimedMoment>& moments) {
  const auto start_moment = [&](int time) { moments.push_back({time, {lane, step.number, false, {}}}); };
  const auto say = [&](Tone tone, std::string text) {
    if (!text.empty()) moments.back().moment.lines.push_back({tone, std::move(text)});
  };

  bool error_untold = step.status == "failed";
  const auto say_error_once = [&] {
    if (error_untold) say(Tone::error, fmt::format("{}: {}", step.error_code, step.error_message));
    error_untold = false;
  };

  start_moment(start_time);
  const bool ran = step.status == "done" || step.status == "failed";
  if (!ran) say(Tone::aside, fmt::format("({}) {}", why_not_run(step), step.sql));

  bool has_waited = false;
  for (const Sent& sent : step.sent) {
    // An error comes before the rollback that it caused.
    if (sent.added && sent.sql == "rollback") say_error_once();
    say(sent.added ? Tone::added : Tone::sql, sent.sql);

    if (sent.waited && !has_waited) {
      has_waited = true;
      say(Tone::wait, wait_text(step));
      moments.back().moment.blocks = true;
      start_moment(step.finished);
      say(Tone::wait, "goes on");
    }
    say(Tone::reply, reply_text(sent));
  }
  say_error_once();
}

std::string prefix_of(Tone tone) {
  if (tone == Tone::added) return "+ ";
  if (tone == Tone::reply) return "→ ";
  if (tone == Tone::wait) return "… ";
  return tone == Tone::error ? "✗ " : "";
}

/// Writes moments in a column for each session. With too many sessions for that, there is one column, and each moment
/// names its session.
class LaneWriter {
 public:
  LaneWriter(const std::vector<std::string>& sessions, std::size_t width)
      : sessions_(sessions),
        room_(width - transcript_margin),
        side_by_side_(room_ / sessions.size() >= narrowest_lane),
        lane_width_(side_by_side_ ? std::min(room_ / sessions.size(), widest_lane) : room_),
        waiting_(sessions.size()) {}

  void add_header() {
    if (!side_by_side_) return;

    std::string names;
    for (const std::string& session : sessions_) names += padded(wrap(session, lane_width_ - lane_gap)[0], lane_width_);
    add_line("", names);
  }

  void add_moment(const Moment& moment) {
    // Only the first line has the step's number.
    std::string number = fmt::format("{:>3}  ", moment.step);
    for (const std::string& cell : cells_of(moment)) {
      add_line(number, across_lanes(cell, moment.lane));
      number.clear();
    }
    waiting_[moment.lane] = moment.blocks;
  }

  void add_final_table(const FinalTable& table) {
    const std::string words = fmt::format("{} ends with {}", table.name, first_rows_text(table.rows, table.more_rows));
    for (const std::string& line : wrap(words, room_)) add_line("", line);
  }

  [[nodiscard]] std::string text() && { return std::move(text_); }

 private:
  /// The moment's lines, wrapped to fit its lane.
  [[nodiscard]] std::vector<std::string> cells_of(const Moment& moment) const {
    std::vector<std::string> cells;
    if (!side_by_side_) cells.push_back(printable(sessions_[moment.lane]) + ":");

    for (const auto& [tone, words] : moment.lines) {
      std::string prefix = prefix_of(tone);
      for (const std::string& part : wrap(words, lane_width_ - lane_gap - prefix_width)) {
        cells.push_back(prefix + part);
        prefix.assign(prefix_width, ' ');
      }
    }
    return cells;
  }

  /// `cell` in its own lane, and a dotted line in that of each other session that waits.
  [[nodiscard]] std::string across_lanes(const std::string& cell, std::size_t own_lane) const {
    std::string line;
    for (std::size_t lane = 0; lane < sessions_.size(); ++lane) {
      if (lane == own_lane) {
        line += padded(cell, lane_width_);
      } else if (side_by_side_) {
        line += padded(waiting_[lane] ? "⋮" : "", lane_width_);
      }
    }
    return line;
  }

  void add_line(const std::string& number, const std::string& content) {
    const std::string line = (number.empty() ? std::string(transcript_margin, ' ') : number) + content;
    text_ += line.substr(0, line.find_last_not_of(' ') + 1) + "\n";
  }

  const std::vector<std::string>& sessions_;
  const std::size_t room_;  ///< To the right of the margin.
  const bool side_by_side_;
  const std::size_t lane_width_;
  std::vector<bool> waiting_;  ///< By lane.
  std::string text_;
};

}  // namespace

std::vector<Moment> timeline_of(const Result& result) {
  const std::vector<std::string>& sessions = result.sessions;
  std::vector<TimedMoment> timed;
  std::vector<int> last_finish(sessions.size());
  for (const StepResult& step : result.steps) {
    const auto session = std::find(sessions.begin(), sessions.end(), step.session);
    if (session == sessions.end()) continue;
    const auto lane = static_cast<std::size_t>(session - sessions.begin());

    // A step that never started is shown where its session left off.
    const int start_time = step.started > 0 ? step.started : last_finish[lane];
    add_moments(step, lane, start_time, timed);
    last_finish[lane] = std::max(last_finish[lane], step.finished);
  }
  std::stable_sort(timed.begin(), timed.end(), [](const auto& a, const auto& b) { return a.time < b.time; });

  std::vector<Moment> moments;
  moments.reserve(timed.size());
  for (TimedMoment& each : timed) moments.push_back(std::move(each.moment));
  return moments;
}

std::string transcript_of(const Result& result, std::size_t width) {
  if (result.steps.empty() || result.sessions.empty()) return "";

  LaneWriter writer(result.sessions, width);
  writer.add_header();
  for (const Moment& moment : timeline_of(result)) writer.add_moment(moment);
  for (const FinalTable& table : result.final) writer.add_final_table(table);
  return std::move(writer).text();
}

}  // namespace isoprobe
