#include "runner/report/transcript.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>
#include <vector>

#include "runner/report/timeline.hpp"
#include "runner/text/unicode.hpp"

namespace isoprobe {
namespace {

constexpr std::size_t narrowest_lane = 22;
constexpr std::size_t widest_lane = 64;
constexpr std::size_t lane_gap = 2;
constexpr std::size_t prefix_width = 2;

std::string prefix_of(Moment::Tone tone) {
  using Tone = Moment::Tone;
  if (tone == Tone::added) return "+ ";
  if (tone == Tone::reply) return "→ ";
  if (tone == Tone::wait) return "… ";
  if (tone == Tone::pause) return "⏸ ";
  if (tone == Tone::resume) return "▶ ";
  if (tone == Tone::retry) return "↻ ";
  return tone == Tone::error ? "✗ " : "";
}

/// What fills a session's lane from this moment until its next.
const char* filler_after(const Moment& moment) {
  if (moment.blocks) return "⋮";
  return moment.pauses ? "┆" : "";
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
        fillers_(sessions.size()) {}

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
    fillers_[moment.lane] = filler_after(moment);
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

  /// `cell` in its own lane, and a dotted line in that of each other session that waits or is interrupted.
  [[nodiscard]] std::string across_lanes(const std::string& cell, std::size_t own_lane) const {
    std::string line;
    for (std::size_t lane = 0; lane < sessions_.size(); ++lane) {
      if (lane == own_lane) {
        line += padded(cell, lane_width_);
      } else if (side_by_side_) {
        line += padded(fillers_[lane], lane_width_);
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
  std::vector<std::string> fillers_;  ///< By lane.
  std::string text_;
};

std::string lanes_text(const std::vector<std::string>& sessions, const std::vector<StepResult>& steps,
                       const std::vector<FinalTable>& tables, std::size_t width) {
  if (steps.empty() || sessions.empty()) return "";

  LaneWriter writer(sessions, width);
  writer.add_header();
  for (const Moment& moment : timeline_of(sessions, steps)) writer.add_moment(moment);
  for (const FinalTable& table : tables) {
    if (!table.unchanged) writer.add_final_table(table);
  }
  return std::move(writer).text();
}

}  // namespace

std::string transcript_of(const Result& result, std::size_t width) {
  return lanes_text(result.sessions, result.steps, result.final, width);
}

std::string transcript_of(const Result& result, const AbortExample& example, std::size_t width) {
  return lanes_text(result.sessions, example.steps, {}, width);
}

std::string key_transcript_of(const Result& result, std::size_t width) {
  std::size_t margin = 0;
  for (const std::string& session : result.sessions) margin = std::max(margin, width_of(printable(session)));
  margin = std::min(margin, narrowest_lane) + 2 * lane_gap;

  std::string text;
  for (const Moment& moment : key_timeline_of(result)) {
    std::string name = std::string(lane_gap, ' ') + printable(result.sessions[moment.lane]);
    for (const auto& [tone, words] : moment.lines) {
      std::string prefix = prefix_of(tone);
      for (const std::string& part : wrap(words, width - margin - prefix_width)) {
        text += padded(std::exchange(name, ""), margin) + prefix + part + "\n";
        prefix.assign(prefix_width, ' ');
      }
    }
  }
  return text;
}

}  // namespace isoprobe
