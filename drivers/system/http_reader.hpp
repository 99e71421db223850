#pragma once

#include <memory>
#include <string_view>
#include <vector>

#include "drivers/system/http_exchange.hpp"

namespace isoprobe {

/// Reads the exchanges out of a copy of all that passes on one connection. It does no I/O, and never throws for bad
/// bytes: from the first that are not HTTP/1, it reads no more.
class HttpReader {
 public:
  HttpReader();
  ~HttpReader();
  HttpReader(const HttpReader&) = delete;
  HttpReader& operator=(const HttpReader&) = delete;

  void from_client(std::string_view bytes);
  void from_server(std::string_view bytes);
  /// Nothing more comes from the server. Requests that it has not answered get no status.
  void close();

  /// Those that are complete.
  [[nodiscard]] std::vector<HttpExchange> take();
  /// Whether the client's next byte would begin a request.
  [[nodiscard]] bool is_between_requests() const;
  /// Whether a request has begun, and its reply has not ended.
  [[nodiscard]] bool is_in_exchange() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace isoprobe
