#include "drivers/system/http_reader.hpp"

#include <fmt/format.h>

#include <deque>
#include <optional>
#include <utility>  // Boost 1.81 uses std::exchange without including it.
// clang-format off
#include <boost/beast/http/parser.hpp>
#include <boost/beast/http/string_body.hpp>
// clang-format on

#include "drivers/limits.hpp"
#include "drivers/system/decompression.hpp"

namespace isoprobe {
namespace {

namespace http = boost::beast::http;

constexpr unsigned switching_protocols = 101;
constexpr std::string_view shortest_last_chunk = "0\r\n\r\n";

std::string over_limit() { return fmt::format("it is over the limit of {} MB", limits::compared_bytes >> 20U); }

HttpExchange::Headers headers_of(const http::fields& fields) {
  HttpExchange::Headers headers;
  for (const auto& field : fields) headers.emplace_back(field.name_string(), field.value());
  return headers;
}

}  // namespace

/// The messages that go one way.
template <bool IsRequest>
struct MessageStream {
  enum class Progress { needs_more, has_message, too_large, broken };

  std::string pending;
  std::string consumed;  ///< Only of a request.
  std::optional<http::parser<IsRequest, http::string_body>> parser;

  Progress advance(bool has_no_body) {
    while (!pending.empty()) {
      if (!parser) {
        parser.emplace();
        parser->header_limit(limits::http_header_bytes);
        parser->body_limit(limits::compared_bytes);
        parser->skip(has_no_body);
      }

      // Beast asserts that it gets this much of a last chunk, and no fewer bytes can end such a body.
      if (parser->is_header_done() && parser->chunked() && pending.size() < shortest_last_chunk.size()) break;

      boost::system::error_code error;
      const std::size_t used = parser->put(boost::asio::buffer(pending), error);
      if (IsRequest) consumed.append(pending, 0, used);
      pending.erase(0, used);

      if (error == http::error::body_limit) return Progress::too_large;
      // The parser sets no bound on the line that opens a chunk.
      const bool is_incomplete = error == http::error::need_more && pending.size() <= limits::http_header_bytes;
      if (error) return is_incomplete ? Progress::needs_more : Progress::broken;
      if (parser->is_done()) return Progress::has_message;
      if (used == 0) break;
    }
    return Progress::needs_more;
  }
};

struct HttpReader::State {
  MessageStream<true> requests;
  MessageStream<false> replies;
  std::deque<HttpExchange> open;
  std::vector<HttpExchange> complete;
  bool reads_requests = true;
  bool reads_replies = true;

  void take_request(bool is_whole) {
    auto& request = requests.parser->get();
    HttpExchange& exchange = open.emplace_back();
    exchange.method = request.method_string();
    exchange.target = request.target();
    exchange.request_headers = headers_of(request);
    if (is_whole) {
      exchange.request_body = std::move(request.body());
      exchange.request_bytes = std::exchange(requests.consumed, "");
    }
    requests.parser.reset();
  }

  void take_reply(std::string unread) {
    HttpExchange& exchange = complete.emplace_back(std::move(open.front()));
    open.pop_front();
    exchange.unread = std::move(unread);

    auto& reply = replies.parser->get();
    exchange.status = reply.result_int();
    exchange.reply_headers = headers_of(reply);
    const std::string encoding(reply[http::field::content_encoding]);
    std::optional<std::string> body = decompress(encoding, std::move(reply.body()), limits::compared_bytes);
    if (!body && exchange.unread.empty())
      exchange.unread = fmt::format("its encoding {} is unknown or broken, or {}", encoding, over_limit());
    exchange.body = std::move(body).value_or("");
    replies.parser.reset();
  }

  void read_replies() {
    using Progress = MessageStream<false>::Progress;
    while (reads_replies) {
      const bool is_head = !open.empty() && open.front().method == "HEAD";
      const Progress progress = replies.advance(is_head);
      if (progress == Progress::needs_more) return;

      const unsigned status = replies.parser->get().result_int();
      if (progress == Progress::has_message && status / 100 == 1 && status != switching_protocols) {
        replies.parser.reset();
        continue;
      }

      // A server may refuse a request before it has all of it.
      if (open.empty() && requests.parser && requests.parser->is_header_done()) {
        take_request(/*is_whole=*/false);
        reads_requests = false;
      }
      const bool goes_on = progress == Progress::has_message && status != switching_protocols && !open.empty();
      if (!open.empty() && progress == Progress::has_message) take_reply("");
      if (!open.empty() && progress == Progress::too_large) take_reply(over_limit());
      if (!goes_on) reads_requests = reads_replies = false;
    }
  }
};

HttpReader::HttpReader() : state_(std::make_unique<State>()) {}
HttpReader::~HttpReader() = default;

void HttpReader::from_client(std::string_view bytes) {
  using Progress = MessageStream<true>::Progress;
  State& state = *state_;
  if (state.reads_requests) state.requests.pending += bytes;

  while (state.reads_requests) {
    const Progress progress = state.requests.advance(false);
    if (progress == Progress::needs_more) return;

    state.reads_requests = progress == Progress::has_message;
    if (progress != Progress::broken) state.take_request(state.reads_requests);
  }
}

void HttpReader::from_server(std::string_view bytes) {
  if (state_->reads_replies) state_->replies.pending += bytes;
  state_->read_replies();
}

void HttpReader::close() {
  State& state = *state_;
  // Such a reply has no length, or is a stream that the client has left.
  const bool is_in_body = state.reads_replies && state.replies.parser && state.replies.parser->is_header_done();
  if (is_in_body && !state.open.empty()) state.take_reply("");

  for (HttpExchange& exchange : state.open) state.complete.push_back(std::move(exchange));
  state.open.clear();
  state.reads_requests = state.reads_replies = false;
}

std::vector<HttpExchange> HttpReader::take() { return std::exchange(state_->complete, {}); }

bool HttpReader::is_between_requests() const { return state_->reads_requests && !state_->requests.parser; }

bool HttpReader::is_in_exchange() const {
  return state_->reads_replies && (!state_->open.empty() || (state_->reads_requests && state_->requests.parser));
}

}  // namespace isoprobe
