#pragma once

#include <string>
#include <utility>
#include <vector>

namespace isoprobe {

/// An HTTP request and its reply.
struct HttpExchange {
  using Headers = std::vector<std::pair<std::string, std::string>>;

  std::string method;
  std::string target;
  Headers request_headers = {};
  std::string request_body = {};
  std::string request_bytes = {};  ///< All of it, as it was sent.

  unsigned status = 0;  ///< Zero if no reply came.
  Headers reply_headers = {};
  std::string body = {};    ///< With its chunks joined, and decompressed.
  std::string unread = {};  ///< Why `body` is not all of it, if it is not.

  /// The target without its query.
  [[nodiscard]] std::string path() const { return target.substr(0, target.find('?')); }
  [[nodiscard]] bool is_refused() const { return status / 100 == 4; }
  [[nodiscard]] bool has_failed() const { return status == 0 || status / 100 == 5; }
};

}  // namespace isoprobe
