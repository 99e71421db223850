#include <doctest/doctest.h>

#include <string>
#include <vector>

#include "drivers/system/http_reader.hpp"
#include "runner/race/judge/replies.hpp"

namespace isoprobe {
namespace {

/// Each exchange as "METHOD target status body", with the bytes given in pieces of this size.
std::vector<std::string> exchanges_in(const std::string& requests, const std::string& replies, std::size_t piece) {
  HttpReader reader;
  for (std::size_t at = 0; at < requests.size(); at += piece) reader.from_client(requests.substr(at, piece));
  for (std::size_t at = 0; at < replies.size(); at += piece) reader.from_server(replies.substr(at, piece));
  reader.close();

  std::vector<std::string> lines;
  for (const HttpExchange& each : reader.take())
    lines.push_back(each.method + " " + each.target + " " + std::to_string(each.status) + " " + each.body);
  return lines;
}

TEST_CASE("an empty body in chunks may come byte by byte") {
  CHECK(exchanges_in("GET /a HTTP/1.1\r\n\r\n", "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n", 1) ==
        std::vector<std::string>{"GET /a 200 "});
}

TEST_CASE("HTTP is read alike however its bytes are cut") {
  const std::string requests =
      "POST /a HTTP/1.1\r\nContent-Length: 2\r\nExpect: 100-continue\r\n\r\nhi"
      "HEAD /b HTTP/1.1\r\n\r\nGET /c HTTP/1.1\r\n\r\nGET /d HTTP/1.1\r\n\r\nGET /e HTTP/1.1\r\n\r\n";
  const std::string replies =
      "HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 201 Created\r\nContent-Length: 3\r\n\r\none"
      "HTTP/1.1 200 OK\r\nContent-Length: 99\r\n\r\n"
      "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n1\r\nt\r\n2\r\nwo\r\n0\r\n\r\n"
      "HTTP/1.0 404 Not Found\r\n\r\nto the end";
  const std::vector<std::string> expected{"POST /a 201 one", "HEAD /b 200 ", "GET /c 200 two", "GET /d 404 to the end",
                                          "GET /e 0 "};
  for (const std::size_t piece : {1U, 2U, 7U, 1000U}) CHECK(exchanges_in(requests, replies, piece) == expected);
}

TEST_CASE("another protocol gives no exchange") { CHECK(exchanges_in("\x16\x03\x01 hello", "\x16\x03", 3).empty()); }

TEST_CASE("a body that cannot be decompressed is marked as unread") {
  HttpReader reader;
  reader.from_client("GET / HTTP/1.1\r\n\r\n");
  reader.from_server("HTTP/1.1 200 OK\r\nContent-Encoding: gzip\r\nContent-Length: 4\r\n\r\nnope");
  CHECK(!reader.take().at(0).unread.empty());
}

TEST_CASE("replies differ in words, in numbers, or not at all") {
  using Degree = ReplyDifference::Degree;
  const auto degree = [](const std::string& found, const std::string& serial, const std::string& control) {
    return compare_replies(found, serial, {control}).degree;
  };
  const std::string serial = R"({"ok": true, "count": 2, "token": "k3j4h5", "tags": ["a", "b"]})";
  const std::string control = R"({"ok": true, "count": 2, "token": "z9y8x7", "tags": ["a", "b"]})";
  CHECK(degree(R"({"count": 2, "ok": true, "token": "q", "tags": ["b", "a"]})", serial, control) == Degree::none);
  CHECK(degree(R"({"ok": true, "count": 3, "token": "q", "tags": ["a"]})", serial, control) == Degree::numbers);
  CHECK(degree(R"({"ok": false, "count": 2, "token": "q", "tags": ["a", "b"]})", serial, control) == Degree::words);
  CHECK(degree(R"({"ok": true, "count": 2, "tags": ["a", "b"]})", serial, control) == Degree::words);

  CHECK(degree("retrying\nsold 1\n", "sold 1\n", "sold 1\n") == Degree::none);
  CHECK(degree("", "sold 1\n", "sold 1\n") == Degree::words);
}

}  // namespace
}  // namespace isoprobe
