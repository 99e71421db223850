#include "runner/race/made_up_values.hpp"

#include <algorithm>
#include <cctype>
#include <charconv>

namespace isoprobe {
namespace {

using std::chrono::system_clock;

constexpr std::size_t shortest_token = 6;
constexpr std::string_view time_pattern = "0000-00-00 00:00:00";
constexpr std::chrono::years farthest_epoch_time{2};

bool is_decimal_digit(char c) { return c >= '0' && c <= '9'; }

bool is_token_character(char c) {
  return std::isalnum(static_cast<unsigned char>(c)) != 0 ||
         std::string_view("-_+/.$").find(c) != std::string_view::npos;
}

std::int64_t number_in(std::string_view text) {
  std::int64_t number = 0;
  std::from_chars(text.data(), text.data() + text.size(), number);
  return number;
}

std::optional<ValuePiece> leading_time(std::string_view text) {
  const auto fits = [](char pattern, char c) {
    return pattern == '0' ? is_decimal_digit(c) : c == pattern || (pattern == ' ' && c == 'T');
  };
  if (text.size() < time_pattern.size() || !std::equal(time_pattern.begin(), time_pattern.end(), text.begin(), fits))
    return std::nullopt;

  using namespace std::chrono;
  const auto field = [&](std::size_t at, std::size_t length) {
    return static_cast<int>(number_in(text.substr(at, length)));
  };
  // Other years would overflow the clock.
  if (field(0, 4) < 1900 || field(0, 4) > 2200) return std::nullopt;
  const sys_days date = year(field(0, 4)) / field(5, 2) / field(8, 2);

  const bool has_fraction = text.substr(time_pattern.size()).starts_with('.');
  const std::size_t end =
      has_fraction ? text.find_first_not_of("0123456789", time_pattern.size() + 1) : time_pattern.size();
  return ValuePiece{ValuePiece::Kind::time, text.substr(0, end),
                    date + hours(field(11, 2)) + minutes(field(14, 2)) + seconds(field(17, 2))};
}

std::optional<system_clock::time_point> epoch_time(std::string_view word) {
  const std::string_view whole = word.substr(0, word.find('.'));
  const bool has_right_length = whole.size() == 10 || whole.size() == 13 || whole.size() == 16 || whole.size() == 19;
  if (!has_right_length || !std::all_of(whole.begin(), whole.end(), is_decimal_digit) || whole.front() > '4')
    return std::nullopt;

  const system_clock::time_point time(std::chrono::seconds(number_in(whole.substr(0, 10))));
  return std::chrono::abs(time - system_clock::now()) < farthest_epoch_time ? std::optional(time) : std::nullopt;
}

ValuePiece leading_piece(std::string_view text) {
  if (const std::optional<ValuePiece> time = leading_time(text)) return *time;

  const auto length =
      static_cast<std::size_t>(std::find_if_not(text.begin(), text.end(), is_token_character) - text.begin());
  const std::string_view word = text.substr(0, std::max<std::size_t>(length, 1));
  if (const auto time = epoch_time(word)) return {ValuePiece::Kind::time, word, *time};
  return {length >= shortest_token ? ValuePiece::Kind::token : ValuePiece::Kind::plain, word};
}

}  // namespace

std::vector<ValuePiece> pieces_of(std::string_view value) {
  std::vector<ValuePiece> pieces;
  for (; !value.empty(); value.remove_prefix(pieces.back().text.size())) pieces.push_back(leading_piece(value));
  return pieces;
}

}  // namespace isoprobe
