#include <doctest/doctest.h>

#include <random>

#include "drivers/postgres/proxy/conversation.hpp"
#include "drivers/postgres/proxy/link.hpp"
#include "tests/fuzz/client_bytes.hpp"

namespace isoprobe::postgres {
namespace {

const std::string no_items(2, '\0');

Message parse_message(const std::string& sql) {
  return {from_client::parse, text_field("") + text_field(sql) + no_items};
}

/// Of the unnamed statement, with one parameter as text.
Message bind_message(const std::string& value) {
  const std::string one_item("\0\1", 2);
  return {from_client::bind, text_field("") + text_field("") + no_items + one_item +
                                 int32_field(static_cast<std::uint32_t>(value.size())) + value + no_items};
}

const Message execute_message{from_client::execute, text_field("") + int32_field(0)};

struct Relay {
  Outbox outbox;
  Conversation conversation{outbox, [](unsigned, const std::string& bytes, const std::string&) { return bytes; },
                            [](const std::string& sql) { return sql; }};

  [[nodiscard]] std::string held_sql() const { return outbox.events.back().operation.sql; }
};

}  // namespace

TEST_CASE("messages are the same however their bytes arrive") {
  const std::string bytes = parse_message("select $1").bytes() + bind_message("it's").bytes() + execute_message.bytes();
  for (std::size_t piece = 1; piece <= bytes.size(); ++piece) {
    MessageReader reader;
    std::string read;
    for (std::size_t at = 0; at < bytes.size(); at += piece) {
      reader.feed(bytes.substr(at, piece));
      while (const std::optional<Message> message = reader.next(true, 100)) read += message->bytes();
    }
    CHECK(read == bytes);
  }
}

TEST_CASE("a length is refused before its message has come") {
  for (const std::uint32_t length : {0U, 3U, 101U, 0xFFFFFFFFU}) {
    MessageReader reader;
    reader.feed("Q" + int32_field(length));
    CHECK_THROWS_AS(std::ignore = reader.next(true, 100), ProtocolError);
  }
}

TEST_CASE("only the very password admits a client") {
  for (const std::string given : {"secret", "secre", "secrets", "Secret", ""}) {
    Handshake handshake("secret");
    std::ignore = handshake.receive({0, int32_field(3U << 16U) + text_field("user") + text_field("me") + '\0'});
    std::ignore = handshake.receive({from_client::password, text_field(given)});
    CHECK((handshake.stage() == Handshake::Stage::admitted) == (given == "secret"));
  }
}

TEST_CASE("nothing of a pipeline reaches the server before its turn") {
  Relay relay;
  for (const char* value : {"it's", "second"}) {
    for (const Message& message : {parse_message("insert into t values ($1)"), bind_message(value), execute_message})
      relay.conversation.from_client(message);
  }
  CHECK(relay.held_sql() == "insert into t values ('it''s')");
  CHECK(relay.outbox.to_server.empty());

  relay.conversation.release(false, "");
  CHECK(relay.outbox.to_server.find("it's") != std::string::npos);
  CHECK(relay.outbox.to_server.find("second") == std::string::npos);

  for (const Message& answer : {Message{'1', ""}, Message{'2', ""}, Message{'C', text_field("INSERT 0 1")}})
    relay.conversation.from_server(answer);
  CHECK(relay.held_sql() == "insert into t values ('second')");
  CHECK(relay.outbox.events.back().operation.in_transaction);
}

TEST_CASE("damaged bytes from a client are read or refused, and nothing else") {
  const std::string whole = Message{from_client::query, text_field("begin; select 1")}.bytes() +
                            parse_message("select $1").bytes() + bind_message("1").bytes() + execute_message.bytes() +
                            Message{from_client::sync, ""}.bytes();
  CHECK(relay_client_bytes(whole) == 3);

  std::mt19937 random(whole.size());
  int refused = 0;
  for (int round = 0; round < 2000; ++round) {
    std::string damaged = whole;
    for (int i = 0; i <= round % 3; ++i) damaged[random() % damaged.size()] = static_cast<char>(random());
    try {
      std::ignore = relay_client_bytes(damaged);
    } catch (const ProtocolError&) {
      ++refused;
    }
  }
  CHECK(refused > 0);
  CHECK(refused < 2000);
}

}  // namespace isoprobe::postgres
