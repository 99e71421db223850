#pragma once

#include <memory>
#include <string>

#include "drivers/evaluator.hpp"
#include "drivers/fault.hpp"
#include "drivers/inspector.hpp"
#include "drivers/interrupter.hpp"
#include "drivers/lock_holder.hpp"
#include "drivers/proxy.hpp"
#include "drivers/sessions.hpp"
#include "drivers/setup.hpp"
#include "drivers/system/reactor.hpp"
#include "drivers/tracer.hpp"

namespace isoprobe {

/// What a server can tell of waits, and how it finds deadlocks.
struct WaitSupport {
  bool names_blockers = true;  ///< Whether Sessions::blockers works.
  /// How long a wait lasts before the server looks for a deadlock, if that cannot be set; zero if it can.
  Duration fixed_deadlock_delay{0};
  std::string check_deadlocks_at_once;   ///< The statement that sets it for one session,
  std::string check_deadlocks_as_usual;  ///< and the one that takes that back.
  bool finds_deadlocks_at_once =
      false;  ///< The server then chooses the victim itself, and no cycle of waits is ever seen.
};

/// A scratch database or schema with its sessions, used by one thread. Its work is done by its parts.
class Workspace {
 public:
  virtual ~Workspace() = default;

  /// Waits until no other workspace on the server, of any process, is running something that could disturb this one.
  /// With `alone`, until none is running anything.
  virtual void claim_server(bool alone) = 0;
  virtual void release_server() = 0;

  /// Whether all its connections are open.
  [[nodiscard]] virtual bool is_connected() const = 0;
  /// Drops every connection after a fault, so that the next Setup::load starts anew.
  virtual void recover() = 0;

  [[nodiscard]] virtual Setup& setup() = 0;
  /// Valid from one Setup::reset to the next.
  [[nodiscard]] virtual Sessions& sessions() = 0;
  [[nodiscard]] virtual const WaitSupport& wait_support() const = 0;
  [[nodiscard]] virtual Evaluator& evaluator() = 0;
  [[nodiscard]] virtual Inspector& inspector() = 0;
  /// Null if the engine has none. An anomaly is then explained by the nearest serial order, not by a cycle.
  [[nodiscard]] virtual Tracer* tracer() = 0;
  /// Null if statements cannot be stopped half-way here. A scenario whose statements have pause points is then never
  /// safe.
  [[nodiscard]] virtual Interrupter* interrupter() = 0;
  /// Null if the engine has none. A row that a step passes over can then look like an anomaly.
  [[nodiscard]] virtual LockHolder* lock_holder() { return nullptr; }

  /// It must outlive neither the workspace nor the reactor. Throws NotApplicable.
  [[nodiscard]] virtual std::unique_ptr<Proxy> open_proxy(Reactor& /*reactor*/) {
    throw NotApplicable("race cannot speak this engine's protocol");
  }
};

}  // namespace isoprobe
