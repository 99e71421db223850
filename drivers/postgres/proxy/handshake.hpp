#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <utility>

#include "drivers/postgres/proxy/messages.hpp"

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

}  // namespace isoprobe::postgres
