#include "runner/judge/cell_parts.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <charconv>
#include <chrono>

namespace isoprobe {
namespace {

constexpr double era_begins = 1.5e9;
constexpr double era_ends = 4e9;
constexpr std::size_t millisecond_digits = 3;

bool is_digit(char c) { return c >= '0' && c <= '9'; }
bool is_word(char c) {
  return std::isalnum(static_cast<unsigned char>(c)) != 0 || static_cast<unsigned char>(c) >= 0x80;
}

/// In `pattern`, 9 is a digit, f a hexadecimal digit, and anything else itself.
bool fits(std::string_view text, std::string_view pattern) {
  if (text.size() < pattern.size()) return false;
  for (std::size_t i = 0; i < pattern.size(); ++i) {
    const bool hex = std::isxdigit(static_cast<unsigned char>(text[i])) != 0;
    if (pattern[i] == '9' ? !is_digit(text[i]) : (pattern[i] == 'f' ? !hex : text[i] != pattern[i])) return false;
  }
  return true;
}

template <typename Number>
Number number_at(std::string_view text, std::size_t at, std::size_t length) {
  Number value{};
  std::from_chars(text.data() + at, text.data() + at + length, value);
  return value;
}

/// The length of ".123" at `at`, or zero.
std::size_t fraction_at(std::string_view text, std::size_t at) {
  if (!fits(text.substr(at), ".9")) return 0;
  return std::min(text.find_first_not_of("0123456789", at + 1), text.size()) - at;
}

/// The time of day at `at`, with `days` before it.
CellPart time_part(std::string_view text, std::size_t at, double days) {
  const std::size_t fraction = fraction_at(text, at + 8);
  const double seconds = number_at<double>(text, at + 6, 2 + fraction) + 60 * number_at<double>(text, at + 3, 2) +
                         3600 * number_at<double>(text, at, 2);
  std::size_t end = at + 8 + fraction;
  if (fits(text.substr(end), "+99") || fits(text.substr(end), "-99"))
    end += fits(text.substr(end + 3), ":99") ? 6U : 3U;
  return {text.substr(0, end), CellPart::Shape::time, days * 86400 + seconds, fraction > millisecond_digits + 1};
}

bool is_in_token(char c) {
  return std::isalnum(static_cast<unsigned char>(c)) != 0 ||
         std::string_view("+/=_-.$").find(c) != std::string_view::npos;
}

/// Base64, bcrypt and the like have punctuation at random places, so they are one part. Empty if `text` starts with
/// none.
std::string_view token_at(std::string_view text) {
  constexpr std::size_t shortest = 12;
  const std::string_view token =
      text.substr(0, static_cast<std::size_t>(std::find_if_not(text.begin(), text.end(), is_in_token) - text.begin()));
  const auto count = [&](char first, char last) {
    return std::count_if(token.begin(), token.end(), [&](char c) { return c >= first && c <= last; });
  };
  // A capitalised word, a uuid and a time have either one capital at most or no letter beyond f.
  return token.size() >= shortest && count('A', 'Z') > 1 && count('g', 'z') > 0 ? token : "";
}

CellPart first_part(std::string_view text) {
  if (!is_word(text[0])) return {text.substr(0, 1)};
  constexpr std::string_view uuid = "ffffffff-ffff-ffff-ffff-ffffffffffff";
  if (fits(text, uuid)) return {text.substr(0, uuid.size()), CellPart::Shape::uuid};
  if (fits(text, "9999-99-99 99:99:99") || fits(text, "9999-99-99T99:99:99")) {
    const std::chrono::sys_days day =
        std::chrono::year(number_at<int>(text, 0, 4)) / number_at<int>(text, 5, 2) / number_at<int>(text, 8, 2);
    return time_part(text, 11, static_cast<double>(day.time_since_epoch().count()));
  }
  if (fits(text, "9999-99-99")) return {text.substr(0, 10), CellPart::Shape::date};
  if (fits(text, "99:99:99")) return time_part(text, 0, 0);
  std::size_t end = 0;
  bool numeric = true;
  for (; end < text.size() && is_word(text[end]); ++end) numeric = numeric && is_digit(text[end]);
  if (!numeric) return {text.substr(0, end), CellPart::Shape::word};
  const std::size_t fraction = fraction_at(text, end);
  const std::string_view number = text.substr(0, end + fraction);
  if (end == 14 && fits(text, "20")) {
    const std::string spelled =
        fmt::format("{}-{}-{} {}:{}:{}", text.substr(0, 4), text.substr(4, 2), text.substr(6, 2), text.substr(8, 2),
                    text.substr(10, 2), text.substr(12, 2));
    return {text.substr(0, end), CellPart::Shape::time, first_part(spelled).seconds, false};
  }
  const bool in_milliseconds = end == 13;
  const double seconds = number_at<double>(number, 0, number.size()) / (in_milliseconds ? 1000 : 1);
  if (seconds < era_begins || seconds > era_ends) return {number, CellPart::Shape::word};
  return {number, CellPart::Shape::time, seconds, !in_milliseconds && fraction > millisecond_digits + 1};
}

}  // namespace

std::vector<CellPart> parts_of(std::string_view text) {
  std::vector<CellPart> parts;
  for (bool in_token = false; !text.empty(); text.remove_prefix(parts.back().text.size())) {
    const std::string_view token = in_token ? "" : token_at(text);
    parts.push_back(token.empty() ? first_part(text) : CellPart{token, CellPart::Shape::word});
    in_token = is_in_token(parts.back().text.back());
  }
  return parts;
}

std::string mask(std::string_view text, const std::function<bool(const CellPart&)>& is_generated) {
  constexpr std::array placeholders{"", "<generated>", "<uuid>", "<date>", "<time>"};
  std::string masked;
  for (const CellPart& part : parts_of(text)) {
    const bool hidden = part.shape != CellPart::Shape::punctuation && is_generated(part);
    masked += hidden ? placeholders.at(static_cast<std::size_t>(part.shape)) : part.text;
  }
  return masked;
}

}  // namespace isoprobe
