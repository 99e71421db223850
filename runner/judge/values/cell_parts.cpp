#include "runner/judge/values/cell_parts.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <charconv>
#include <chrono>
#include <cmath>

namespace isoprobe {
namespace {

// In these layouts, 9 is a digit, f a hexadecimal digit, and anything else itself.
constexpr std::string_view uuid_layout = "ffffffff-ffff-ffff-ffff-ffffffffffff";
constexpr std::string_view date_layout = "9999-99-99";
constexpr std::string_view time_layout = "99:99:99";

/// The Unix times of this era: from 2017 to 2096.
constexpr double era_begins = 1.5e9;
constexpr double era_ends = 4e9;
constexpr std::size_t unix_milliseconds_length = 13;
constexpr std::size_t unix_nanoseconds_length = 19;
constexpr std::size_t compact_timestamp_length = std::string_view("YYYYMMDDhhmmss").size();
constexpr std::size_t millisecond_fraction_length = std::string_view(".123").size();
constexpr double seconds_per_day = 86'400;

bool is_digit(char c) { return c >= '0' && c <= '9'; }

bool is_in_word(char c) {
  const auto byte = static_cast<unsigned char>(c);
  const bool beyond_ascii = byte >= 0x80;
  return std::isalnum(byte) != 0 || beyond_ascii;
}

bool is_in_token(char c) {
  return std::isalnum(static_cast<unsigned char>(c)) != 0 ||
         std::string_view("+/=_-.$").find(c) != std::string_view::npos;
}

/// The longest start of `text` whose characters all satisfy `belongs`.
template <typename Predicate>
std::string_view leading(std::string_view text, Predicate belongs) {
  return {text.begin(), std::find_if_not(text.begin(), text.end(), belongs)};
}

bool fits_symbol(char c, char symbol) {
  if (symbol == '9') return is_digit(c);
  if (symbol == 'f') return std::isxdigit(static_cast<unsigned char>(c)) != 0;
  return c == symbol;
}

/// Whether `text` starts with something of this layout.
bool fits(std::string_view text, std::string_view layout) {
  if (text.size() < layout.size()) return false;
  for (std::size_t i = 0; i < layout.size(); ++i) {
    if (!fits_symbol(text[i], layout[i])) return false;
  }
  return true;
}

template <typename Number>
Number parsed(std::string_view digits) {
  Number value{};
  std::from_chars(digits.data(), digits.data() + digits.size(), value);
  return value;
}

/// The length of the ".123" that `text` starts with, or zero.
std::size_t fraction_length(std::string_view text) {
  return fits(text, ".9") ? 1 + leading(text.substr(1), is_digit).size() : 0;
}

/// The length of the "+02" or "-03:30" that `text` starts with, or zero.
std::size_t zone_length(std::string_view text) {
  for (const std::string_view layout : {"+99:99", "-99:99", "+99", "-99"}) {
    if (fits(text, layout)) return layout.size();
  }
  return 0;
}

/// The start of `text` through the time of day at `at`, which is on the day with the number `days`.
CellPart time_part(std::string_view text, std::size_t at, double days) {
  const std::string_view time = text.substr(at);
  const std::size_t fraction = fraction_length(time.substr(time_layout.size()));
  const auto hours = parsed<double>(time.substr(0, 2));
  const auto minutes = parsed<double>(time.substr(3, 2));
  const auto seconds = parsed<double>(time.substr(6, 2 + fraction));
  const double since_midnight = seconds + 60 * minutes + 3600 * hours;

  const std::size_t zone = at + time_layout.size() + fraction;
  const std::size_t end = zone + zone_length(text.substr(zone));
  return {text.substr(0, end), CellPart::Shape::time, days * seconds_per_day + since_midnight,
          fraction > millisecond_fraction_length};
}

/// `text` starts with a date, one character, and a time of day.
CellPart timestamp_part(std::string_view text) {
  const std::chrono::year year(parsed<int>(text.substr(0, 4)));
  const int month = parsed<int>(text.substr(5, 2));
  const int day = parsed<int>(text.substr(8, 2));
  const std::chrono::sys_days date = year / month / day;
  return time_part(text, date_layout.size() + 1, static_cast<double>(date.time_since_epoch().count()));
}

/// `digits` are YYYYMMDDhhmmss.
CellPart compact_timestamp_part(std::string_view digits) {
  const std::string spelled =
      fmt::format("{}-{}-{} {}:{}:{}", digits.substr(0, 4), digits.substr(4, 2), digits.substr(6, 2),
                  digits.substr(8, 2), digits.substr(10, 2), digits.substr(12, 2));
  return {digits, CellPart::Shape::time, timestamp_part(spelled).seconds, false};
}

/// `text` starts with so many `digits`. They make a time if they can be read as one, and else a word.
CellPart number_part(std::string_view text, std::size_t digits) {
  if (digits == compact_timestamp_length && text.starts_with("20")) {
    return compact_timestamp_part(text.substr(0, digits));
  }

  const std::size_t fraction = fraction_length(text.substr(digits));
  const std::string_view number = text.substr(0, digits + fraction);
  // Programs count in milliseconds, microseconds and nanoseconds too.
  const bool is_in_smaller_unit =
      digits >= unix_milliseconds_length && digits <= unix_nanoseconds_length && digits % 3 == 1;
  const double unit =
      is_in_smaller_unit ? std::pow(10.0, static_cast<double>(digits - unix_milliseconds_length + 3)) : 1;
  const double seconds = parsed<double>(number) / unit;
  if (seconds < era_begins || seconds > era_ends) return {number, CellPart::Shape::word};
  return {number, CellPart::Shape::time, seconds,
          is_in_smaller_unit ? digits > unix_milliseconds_length : fraction > millisecond_fraction_length};
}

/// The base64, bcrypt or the like that `text` starts with, if any. These have punctuation at random places, so they
/// must be one part.
std::string_view leading_token(std::string_view text) {
  constexpr std::size_t shortest = 12;
  const std::string_view token = leading(text, is_in_token);
  const auto count = [&](char first, char last) {
    return std::count_if(token.begin(), token.end(), [&](char c) { return c >= first && c <= last; });
  };

  // A capitalised word, a uuid and a time have either one capital at most or no letter beyond f.
  const bool looks_encoded = token.size() >= shortest && count('A', 'Z') > 1 && count('g', 'z') > 0;
  return looks_encoded ? token : "";
}

CellPart first_part(std::string_view text) {
  if (!is_in_word(text[0])) return {text.substr(0, 1), CellPart::Shape::punctuation};
  if (fits(text, uuid_layout)) return {text.substr(0, uuid_layout.size()), CellPart::Shape::uuid};
  if (fits(text, "9999-99-99 99:99:99") || fits(text, "9999-99-99T99:99:99")) return timestamp_part(text);
  if (fits(text, date_layout)) return {text.substr(0, date_layout.size()), CellPart::Shape::date};
  if (fits(text, time_layout)) return time_part(text, 0, 0);

  const std::string_view word = leading(text, is_in_word);
  if (std::all_of(word.begin(), word.end(), is_digit)) return number_part(text, word.size());
  return {word, CellPart::Shape::word};
}

std::string_view placeholder_for(CellPart::Shape shape) {
  if (shape == CellPart::Shape::uuid) return "<uuid>";
  if (shape == CellPart::Shape::date) return "<date>";
  if (shape == CellPart::Shape::time) return "<time>";
  return "<generated>";
}

}  // namespace

std::vector<CellPart> parts_of(std::string_view text) {
  std::vector<CellPart> parts;
  bool may_start_token = true;
  while (!text.empty()) {
    const std::string_view token = may_start_token ? leading_token(text) : "";
    const CellPart part = token.empty() ? first_part(text) : CellPart{token, CellPart::Shape::word};
    parts.push_back(part);

    may_start_token = !is_in_token(part.text.back());
    text.remove_prefix(part.text.size());
  }
  return parts;
}

void collect_parts(const std::vector<Row>& rows, PartSet& parts) {
  for (const Row& row : rows) {
    for (const Value& cell : row) {
      if (!cell) continue;
      for (const CellPart& part : parts_of(*cell)) parts.emplace(part.text);
    }
  }
}

std::string mask(std::string_view text, const std::function<bool(const CellPart&)>& is_generated) {
  std::string masked;
  for (const CellPart& part : parts_of(text)) {
    const bool hidden = part.shape != CellPart::Shape::punctuation && is_generated(part);
    masked += hidden ? placeholder_for(part.shape) : part.text;
  }
  return masked;
}

}  // namespace isoprobe
