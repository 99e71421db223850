#pragma once

#include <string>
#include <utility>

#include "drivers/postgres/proxy/conversation.hpp"

namespace isoprobe::postgres {

/// Takes the bytes as those of an admitted client, before a server that agrees to everything. Returns how many
/// operations were held. Throws ProtocolError.
inline std::size_t relay_client_bytes(const std::string& bytes) {
  Outbox outbox;
  Conversation conversation(
      outbox, [](unsigned, const std::string&, const std::string& value) { return value; },
      [](const std::string& sql) { return sql; });
  MessageReader client;
  client.feed(bytes);

  std::size_t operations = 0;
  MessageReader server;
  for (;;) {
    if (conversation.is_held()) {
      ++operations;
      conversation.release(false, "");
    }
    server.feed(std::exchange(outbox.to_server, ""));

    if (const std::optional<Message> asked = server.next(true, 2 * bytes.size() + 1000)) {
      const bool ends_with_ready = std::string_view("QSF").find(asked->type) != std::string_view::npos;
      if (asked->type != from_client::flush)
        conversation.from_server(ends_with_ready ? Message{'Z', "T"} : Message{'n', ""});
    } else if (std::optional<Message> sent = client.next(true, bytes.size())) {
      conversation.from_client(std::move(*sent));
    } else {
      return operations;
    }
  }
}

}  // namespace isoprobe::postgres
