#pragma once

#include <optional>
#include <string>
#include <vector>

#include "drivers/proxy.hpp"
#include "runner/model/trace.hpp"

namespace isoprobe {

/// One request of a program, and what became of it.
struct SentRequest {
  std::size_t program = 0;
  ClientId client = 0;
  ClientRequest request;
  StatementInfo info;
  Level level = Level::read_committed;  ///< The highest that its transaction may have.
  bool is_turn = false;     ///< The order says when it goes. Any other cannot affect another program, and goes at once.
  bool is_chatter = false;  ///< A driver's own query, which transcripts leave out.
  std::size_t start = 0;    ///< The one of the run's starts during which it was sent.

  Reply reply = {};
  bool leaves_transaction_open = false;
  std::optional<std::string> input = std::nullopt;
  int started = 0;  ///< On a clock that ticks at each start and finish.
  int finished = 0;
  SessionSet waited_for = 0;
  std::vector<Interruption> interruptions = {};
};

/// All that happened in one run of the programs.
struct ProgramRun {
  std::vector<SentRequest> requests;
  /// The connections that were closed, each with the start during which that happened.
  std::vector<std::pair<ClientId, std::size_t>> closings;
  Trace trace;
  std::vector<std::optional<int>> exit_codes;  ///< By program; nothing for one that was left out.
  std::vector<std::string> last_words;
  SessionSet gave_up = 0;            ///< Those that lost patience while we held them,
  SessionSet overlapped_itself = 0;  ///< and those that had two statements under way at once.

  Tables initial;
  Tables final;
  std::optional<bool> breaks_rule;  ///< The answer to --occurs-if.
  std::chrono::system_clock::time_point began;
  std::chrono::system_clock::time_point ended;
  SequenceStates first_values;  ///< Where the sequences stood at the start,
  SequenceStates last_values;   ///< and at the end.
};

/// "A", "B"
[[nodiscard]] inline std::string program_name(std::size_t program) { return {static_cast<char>('A' + program)}; }

}  // namespace isoprobe
