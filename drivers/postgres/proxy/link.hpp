#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <utility>

#include "drivers/postgres/proxy/conversation.hpp"
#include "drivers/postgres/proxy/messages.hpp"
#include "drivers/postgres/proxy/upstream.hpp"

namespace isoprobe::postgres {

/// Takes a new connection up to the point where it has given the password. It does no I/O.
class Handshake {
 public:
  enum class Stage { opening, awaits_password, admitted, refused, cancels };

  /// Nothing that comes before the password may be longer.
  static constexpr std::size_t most_bytes = 10'000;

  explicit Handshake(std::string password) : password_(std::move(password)) {}

  /// Returns the bytes to answer with. Throws ProtocolError.
  [[nodiscard]] std::string receive(const Message& message);

  [[nodiscard]] Stage stage() const { return stage_; }
  /// The settings that the client has asked for. Its user and database are not among them: it gets ours.
  [[nodiscard]] const std::map<std::string, std::string>& settings() const { return settings_; }
  /// For `cancels`: the process id and the secret, as BackendKeyData had them.
  [[nodiscard]] const std::string& cancel_key() const { return cancel_key_; }

 private:
  [[nodiscard]] std::string start_up(std::uint32_t version, FieldReader& fields);

  std::string password_;
  Stage stage_ = Stage::opening;
  std::map<std::string, std::string> settings_;
  std::string cancel_key_;
};

/// All that a server tells a client that it has admitted.
[[nodiscard]] std::string welcome(const std::map<std::string, std::string>& parameters, const std::string& cancel_key);

/// What all the links of a proxy share.
struct LinkServices {
  std::string password;
  std::function<std::unique_ptr<Upstream>(const std::map<std::string, std::string>& settings)> connect;
  BinaryDecoder decode;
  std::function<std::string(const std::string& sql)> rewrite;
  std::function<void(const std::string& key)> cancel;
};

/// 64 random bits as hexadecimal digits.
[[nodiscard]] std::string random_secret();

/// One client's connection, and once it is admitted, its connection to the server. It never waits for either socket.
class Link {
 public:
  /// It does not own `client_socket`.
  Link(int client_socket, const LinkServices& services)
      : client_socket_(client_socket), services_(services), handshake_(services.password) {}

  /// Reads, relays and writes all that it can.
  void pump();
  [[nodiscard]] std::vector<ProxyEvent> take_events() { return std::exchange(outbox_.events, {}); }

  /// Null until the client is admitted.
  [[nodiscard]] Upstream* upstream() const { return upstream_.get(); }
  [[nodiscard]] Conversation* conversation() const { return conversation_.get(); }
  [[nodiscard]] const std::string& cancel_key() const { return cancel_key_; }
  void hold_replies(bool held) { holds_replies_ = held; }

  [[nodiscard]] bool reads_client() const { return !has_hung_up_; }
  [[nodiscard]] bool writes_client() const {
    const bool is_held = holds_replies_ && !conversation_->awaits_copy_data();
    return !outbox_.to_client.empty() && !is_held && !has_hung_up_;
  }
  [[nodiscard]] bool writes_server() const { return !outbox_.to_server.empty(); }
  [[nodiscard]] bool is_over() const { return is_over_; }

 private:
  void read_client();
  void take_client_messages();
  void admit();
  void read_server();
  void write_both();
  /// Tells the client why, and takes nothing more from it.
  void refuse(std::string_view code, const std::string& reason);
  void hang_up();

  int client_socket_;
  const LinkServices& services_;
  Handshake handshake_;
  MessageReader from_client_;
  MessageReader from_server_;
  Outbox outbox_;
  std::unique_ptr<Upstream> upstream_;
  std::unique_ptr<Conversation> conversation_;
  std::string cancel_key_;
  bool holds_replies_ = false;
  bool has_hung_up_ = false;
  bool is_over_ = false;
};

}  // namespace isoprobe::postgres
