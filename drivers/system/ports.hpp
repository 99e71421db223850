#pragma once

namespace isoprobe {

/// A port of the loopback interface that is free now. Throws RunFault.
[[nodiscard]] unsigned free_port();

/// Whether something on this machine takes connections there.
[[nodiscard]] bool is_listening(unsigned port);

}  // namespace isoprobe
