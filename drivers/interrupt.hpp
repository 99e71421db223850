#pragma once

#include <chrono>

namespace isoprobe {

/// For deadlines: it never jumps.
using Clock = std::chrono::steady_clock;
using Duration = std::chrono::microseconds;

/// No wait goes longer than this without looking for a signal.
inline constexpr Duration interrupt_latency = std::chrono::milliseconds(50);

/// Makes SIGINT, SIGTERM and SIGHUP a mere request to stop, so that destructors can clean up.
void catch_signals();

/// After this long, all goes on as if a signal had arrived.
void interrupt_after(Duration limit);

/// Whether one of those signals has arrived.
[[nodiscard]] bool is_interrupted();

/// Throws ServerFault, naming the signal, once one has arrived.
void throw_if_interrupted();

/// Sleeps, unless a signal cuts it short with ServerFault.
void pause_for(Duration length);

}  // namespace isoprobe
