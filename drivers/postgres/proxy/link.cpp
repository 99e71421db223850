#include "drivers/postgres/proxy/link.hpp"

#include <fmt/format.h>
#include <sys/socket.h>

#include <array>
#include <random>
#include <utility>

#include "drivers/fault.hpp"
#include "drivers/limits.hpp"

namespace isoprobe::postgres {
namespace {

constexpr std::uint32_t version_3 = 3U << 16U;
constexpr std::uint32_t cancel_request = 80877102;
constexpr std::uint32_t ssl_request = 80877103;
constexpr std::uint32_t gss_request = 80877104;

constexpr std::uint32_t authentication_ok = 0;
constexpr std::uint32_t cleartext_password = 3;

/// It takes as long wherever they differ.
bool is_same_secret(const std::string& given, const std::string& secret) {
  unsigned difference = given.size() == secret.size() ? 0 : 1;
  for (std::size_t i = 0; i < given.size() && i < secret.size(); ++i)
    difference |= static_cast<unsigned char>(given[i] ^ secret[i]);
  return difference == 0;
}

constexpr std::size_t read_size = 1U << 14U;
/// The most that a server can send in one message.
constexpr std::size_t most_server_bytes = 1U << 30U;

constexpr std::string_view protocol_violation = "08P01";
constexpr std::string_view connection_failure = "08006";

/// Writes as much as `write` takes. False if the other side has gone.
template <typename Write>
bool drain(std::string& bytes, const Write& write) {
  std::size_t written = 0;
  std::optional<std::size_t> more = 1;
  while (written < bytes.size() && more > 0) {
    more = write(std::string_view(bytes).substr(written));
    written += more.value_or(0);
  }
  bytes.erase(0, more ? written : bytes.size());
  return more.has_value();
}

}  // namespace

std::string Handshake::receive(const Message& message) {
  FieldReader fields(message.body);
  if (stage_ == Stage::awaits_password) {
    const bool knows_it = message.type == from_client::password && is_same_secret(fields.text(), password_);
    stage_ = knows_it ? Stage::admitted : Stage::refused;
    return knows_it ? "" : fatal_error("28P01", "wrong password; use that of DATABASE_URL or PGPASSWORD").bytes();
  }

  const std::uint32_t code = fields.int32();
  if (code == ssl_request || code == gss_request) return "N";
  if (code != cancel_request) return start_up(code, fields);

  stage_ = Stage::cancels;
  cancel_key_ = message.body.substr(sizeof code);
  return "";
}

std::string Handshake::start_up(std::uint32_t version, FieldReader& fields) {
  if (version >> 16U != version_3 >> 16U) throw ProtocolError("only version 3 of the protocol is spoken here");

  std::string unknown_options;
  std::uint32_t unknown_count = 0;
  for (std::string name = fields.text(); !name.empty(); name = fields.text()) {
    std::string value = fields.text();
    if (name == "replication") throw ProtocolError("a replication connection cannot be scheduled");

    if (name.starts_with("_pq_.")) {
      unknown_options += text_field(name);
      ++unknown_count;
    } else if (name != "user" && name != "database") {
      settings_[name] = std::move(value);
    }
  }

  std::string answer;
  if (version != version_3 || unknown_count > 0) {
    answer =
        Message{from_server::negotiate_version, int32_field(version_3) + int32_field(unknown_count) + unknown_options}
            .bytes();
  }
  stage_ = Stage::awaits_password;
  return answer + Message{from_server::authentication, int32_field(cleartext_password)}.bytes();
}

std::string welcome(const std::map<std::string, std::string>& parameters, const std::string& cancel_key) {
  std::string bytes = Message{from_server::authentication, int32_field(authentication_ok)}.bytes();
  for (const auto& [name, value] : parameters) {
    bytes += Message{from_server::parameter_status, text_field(name) + text_field(value)}.bytes();
  }
  return bytes + Message{from_server::backend_key, cancel_key}.bytes() + Message{from_server::ready, "I"}.bytes();
}

std::string random_secret() {
  std::random_device source;
  return fmt::format("{:08x}{:08x}", source(), source());
}

void Link::pump() {
  if (is_over_) return;

  try {
    read_client();
    if (upstream_) read_server();
  } catch (const ProtocolError& error) {
    refuse(protocol_violation, error.what());
    // What it has sent is in doubt, so none of it is to run any more.
    is_over_ = true;
  }

  write_both();
  is_over_ = is_over_ || (conversation_ ? conversation_->is_closed() : has_hung_up_);
  if (is_over_ && conversation_) outbox_.events.push_back({.kind = ProxyEvent::Kind::closed});
}

void Link::read_client() {
  std::array<char, read_size> buffer{};
  while (!has_hung_up_) {
    const std::optional<std::size_t> count = read_socket(client_socket_, buffer.data(), buffer.size());
    if (!count) return hang_up();
    if (*count == 0) return;

    from_client_.feed({buffer.data(), *count});
    take_client_messages();
    write_both();
  }
}

void Link::take_client_messages() {
  using Stage = Handshake::Stage;
  while (!has_hung_up_) {
    const std::size_t most_bytes = conversation_ ? limits::message_bytes : Handshake::most_bytes;
    std::optional<Message> message = from_client_.next(handshake_.stage() != Stage::opening, most_bytes);
    if (!message) return;

    if (conversation_) {
      conversation_->from_client(std::move(*message));
      continue;
    }

    outbox_.to_client += handshake_.receive(*message);
    write_both();
    if (handshake_.stage() == Stage::admitted) admit();
    if (handshake_.stage() == Stage::cancels) services_.cancel(handshake_.cancel_key());
    if (handshake_.stage() == Stage::cancels || handshake_.stage() == Stage::refused) hang_up();
  }
}

void Link::admit() {
  try {
    upstream_ = services_.connect(handshake_.settings());
  } catch (const RunFault& fault) {
    return refuse(connection_failure, fault.what());
  }

  conversation_ = std::make_unique<Conversation>(outbox_, services_.decode, services_.rewrite,
                                                 ClientEncoding{upstream_->parameters()["client_encoding"]});
  cancel_key_ = int32_field(static_cast<std::uint32_t>(upstream_->pid())) + int32_field(std::random_device()());
  outbox_.to_client += welcome(upstream_->parameters(), cancel_key_);
  outbox_.events.push_back({.kind = ProxyEvent::Kind::connected, .level = upstream_->default_level()});
}

void Link::read_server() {
  std::array<char, read_size> buffer{};
  for (;;) {
    const std::optional<std::size_t> count = upstream_->read(buffer.data(), buffer.size());
    if (!count) is_over_ = true;
    if (count.value_or(0) == 0) return;

    from_server_.feed({buffer.data(), count.value_or(0)});
    while (const std::optional<Message> message = from_server_.next(true, most_server_bytes))
      conversation_->from_server(*message);
    write_both();
  }
}

void Link::write_both() {
  if (has_hung_up_) outbox_.to_client.clear();
  const auto to_client = [&](std::string_view bytes) { return write_socket(client_socket_, bytes); };
  if (writes_client() && !drain(outbox_.to_client, to_client)) hang_up();

  const auto to_server = [&](std::string_view bytes) { return upstream_->write(bytes); };
  if (upstream_ && !drain(outbox_.to_server, to_server)) is_over_ = true;
}

void Link::refuse(std::string_view code, const std::string& reason) {
  holds_replies_ = false;
  outbox_.to_client += fatal_error(code, reason).bytes();
  write_both();

  // Anyone on this machine can knock, so only a client that knows the password is worth a word.
  const SqlError error{ErrorKind::lost, std::string(code), reason, ""};
  if (handshake_.stage() == Handshake::Stage::admitted) {
    outbox_.events.push_back({.kind = ProxyEvent::Kind::refused,
                              .reply = {.tag = "", .columns = {}, .rows = {}, .error = error, .printed = ""}});
  }
  has_hung_up_ = true;
  shutdown(client_socket_, SHUT_WR);
}

void Link::hang_up() {
  if (!std::exchange(has_hung_up_, true) && conversation_) conversation_->hang_up();
}

}  // namespace isoprobe::postgres
