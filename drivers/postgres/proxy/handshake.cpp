#include "drivers/postgres/proxy/handshake.hpp"

#include <utility>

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

}  // namespace isoprobe::postgres
