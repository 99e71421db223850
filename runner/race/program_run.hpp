#pragma once

#include <optional>
#include <string>
#include <vector>

#include "drivers/dialect.hpp"
#include "drivers/proxy.hpp"
#include "runner/model/history.hpp"

namespace isoprobe {

/// One operation of a program, and what became of it.
struct SentOperation {
  std::size_t program = 0;
  ClientId client = 0;
  ClientOperation operation;
  StatementInfo info;
  Level level = Level::read_committed;  ///< The highest that its transaction may have.
  bool is_step = false;  ///< The order says when it goes. Any other cannot affect another program, and goes at once.
  bool is_driver_query = false;                    ///< A driver's own query, which transcripts leave out.
  std::optional<std::size_t> step = std::nullopt;  ///< The last one that its program had started.
  TouchedTables touched = {};                      ///< What it was the first in its transaction to touch.

  Reply reply = {};
  bool leaves_transaction_open = false;
  std::optional<std::string> input = std::nullopt;
  int started = 0;  ///< On a clock that ticks at each start and finish.
  int finished = 0;
  SessionSet waited_for = 0;
  std::vector<Interruption> interruptions = {};
};

/// One run of the programs: its history, and what else the proxy has seen.
struct ProgramRun {
  History history;
  Trace trace;
  std::vector<SentOperation> operations;
  std::vector<std::pair<ClientId, std::size_t>> closings;  ///< Of connections, each with its program's last step.
  SessionSet gave_up = 0;                                  ///< The programs that lost patience while we held them,
  SessionSet overlapped_itself = 0;                        ///< and those that had two statements under way at once.
};

/// The operations that a reader is to see. The commit of a statement that has no `begin` is made a part of that
/// statement, and if another program came between, a pause.
[[nodiscard]] std::vector<SentOperation> shown_operations(const ProgramRun& run);

/// Writes those into the run's history, as its script and its steps. The programs in `taking_part` have been run.
void write_history(ProgramRun& run, SessionSet taking_part, const Dialect& dialect);

/// "A", "B"
[[nodiscard]] inline std::string program_name(std::size_t program) { return {static_cast<char>('A' + program)}; }

}  // namespace isoprobe
