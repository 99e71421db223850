#pragma once

#include <cstddef>
#include <memory>
#include <set>
#include <string>
#include <vector>

#include "drivers/checkpoint.hpp"
#include "drivers/system/http_exchange.hpp"
#include "runner/scan/conduct.hpp"
#include "runner/scan/secrets.hpp"

namespace isoprobe {

/// One request of the traffic.
struct RecordedRequest {
  HttpExchange exchange;                     ///< With no reply but its status.
  std::shared_ptr<const Checkpoint> before;  ///< Shared by requests between which nothing was written.
  bool follows_other_write = false;          ///< Since the last request, the traffic itself may have written.
  std::string route = {};
  std::string caller = {};  ///< Its credentials.
  Conduct conduct = {};
  std::set<std::size_t> values = {};  ///< A hash of each constant in its statements, with the table.
  std::string flaw = {};              ///< Why it cannot be sent again, if it cannot.
};

struct Recording {
  std::unique_ptr<StatementFootprints> footprints;  ///< Those of the requests.
  std::vector<RecordedRequest> requests = {};
  std::set<std::string> written_tables = {};
  std::vector<std::string> notes = {};
};

/// Runs the traffic once, and lets its requests through one at a time, so that each has its own statements and its own
/// checkpoint. Adds to `secrets` as it goes. Throws RunFault, also if there is nothing to scan.
[[nodiscard]] Recording record_traffic(Stage& stage, const std::string& command, Secrets& secrets);

}  // namespace isoprobe
