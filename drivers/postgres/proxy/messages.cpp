#include "drivers/postgres/proxy/messages.hpp"

#include <fmt/format.h>

namespace isoprobe::postgres {
namespace {

constexpr std::size_t length_bytes = 4;
constexpr std::uint32_t null_length = 0xFFFFFFFF;

}  // namespace

std::string Message::bytes() const {
  const std::string length = int32_field(static_cast<std::uint32_t>(body.size() + length_bytes));
  return (type == 0 ? "" : std::string(1, type)) + length + body;
}

void MessageReader::feed(std::string_view bytes) {
  buffer_.erase(0, taken_);
  taken_ = 0;
  buffer_ += bytes;
}

std::optional<Message> MessageReader::next(bool has_type, std::size_t most_bytes) {
  const std::string_view unread = std::string_view(buffer_).substr(taken_);
  const std::size_t header = length_bytes + (has_type ? 1 : 0);
  if (unread.size() < header) return std::nullopt;

  FieldReader fields(unread);
  const char type = has_type ? fields.byte() : '\0';
  const std::size_t length = fields.int32();
  if (length < length_bytes) throw ProtocolError(fmt::format("a message cannot be {} bytes long", length));
  if (length > most_bytes)
    throw ProtocolError(fmt::format("a message of {} bytes is over the limit of {}", length, most_bytes));

  const std::size_t body = length - length_bytes;
  if (unread.size() < header + body) return std::nullopt;
  taken_ += header + body;
  return Message{type, std::string(unread.substr(header, body))};
}

std::string_view FieldReader::take(std::size_t length) {
  if (length > rest_.size()) throw ProtocolError("a message ends in the middle of a field");

  const std::string_view taken = rest_.substr(0, length);
  rest_.remove_prefix(length);
  return taken;
}

std::uint32_t FieldReader::number(std::size_t length) {
  std::uint32_t number = 0;
  for (const char byte : take(length)) number = (number << 8U) | static_cast<unsigned char>(byte);
  return number;
}

std::string FieldReader::text() {
  std::string text(take(rest_.find('\0')));
  byte();
  return text;
}

std::optional<std::string> FieldReader::value() {
  const std::uint32_t length = int32();
  return length == null_length ? std::nullopt : std::optional(std::string(take(length)));
}

std::string int32_field(std::uint32_t number) {
  std::string bytes;
  for (const unsigned shift : {24U, 16U, 8U, 0U}) bytes += static_cast<char>((number >> shift) & 0xFFU);
  return bytes;
}

std::string text_field(std::string_view text) { return std::string(text) + '\0'; }

Message fatal_error(std::string_view code, const std::string& text) {
  return {from_server::error, text_field("SFATAL") + text_field("VFATAL") + "C" + text_field(code) +
                                  text_field("Misoprobe: " + text) + '\0'};
}

std::string error_field(const Message& message, char field) {
  FieldReader fields(message.body);
  for (char found = fields.byte(); found != '\0'; found = fields.byte()) {
    std::string text = fields.text();
    if (found == field) return text;
  }
  return "";
}

}  // namespace isoprobe::postgres
