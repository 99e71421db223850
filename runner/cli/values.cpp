#include "runner/cli/values.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <filesystem>
#include <map>
#include <set>
#include <sstream>

#include "drivers/fault.hpp"
#include "runner/text/phrases.hpp"
#include "runner/text/unicode.hpp"

namespace isoprobe {
namespace {

constexpr std::uint64_t most_shards = 100'000;

std::vector<std::string> split_commas(const std::vector<std::string>& lists) {
  std::vector<std::string> names;
  for (const std::string& list : lists) {
    std::istringstream text(list + ",");
    for (std::string name; std::getline(text, name, ',');) names.emplace_back(trim(name));
  }
  return names;
}

const Format* format_named(const std::string& name) {
  std::vector<std::string> known;
  for (const Format& format : all_formats()) {
    if (lower(name) == format.name || "." + lower(name) == format.extension) return &format;
    known.push_back(format.name);
  }
  const std::string hint = did_you_mean(name, known);
  throw InputError(
      printable(fmt::format("--format: unknown format '{}'{}", name,
                            hint.empty() ? fmt::format("; the formats are {}", fmt::join(known, ", ")) : hint)));
}

const Format* format_for(const std::filesystem::path& file) {
  for (const Format& format : all_formats()) {
    if (lower(file.extension().string()) == format.extension) return &format;
  }
  return all_formats().data();
}

}  // namespace

Duration parse_duration(const std::string& flag, const std::string& text) {
  static const std::map<std::string, double> microseconds{{"ms", 1e3}, {"", 1e6},    {"s", 1e6},
                                                          {"m", 6e7},  {"min", 6e7}, {"h", 3.6e9}};
  double number = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  const auto unit = microseconds.find(lower(trim(end)));
  const double length = error == std::errc() && unit != microseconds.end() ? number * unit->second : 0;
  if (!(length >= 1e3 && length <= 24 * 3.6e9)) {
    throw InputError(
        printable(fmt::format("{}: '{}' is not a time from 1ms to 24h, such as 250ms or 30s", flag, text)));
  }
  return Duration(static_cast<Duration::rep>(length));
}

std::uint64_t parse_number(const std::string& flag, const std::string& text, std::uint64_t least, std::uint64_t most) {
  std::uint64_t number = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  if (error != std::errc() || *end != '\0' || number < least || number > most) {
    throw InputError(
        printable(fmt::format("{}: '{}' is not a whole number from {} to {}", flag, text, least, grouped(most))));
  }
  return number;
}

Shard parse_shard(const std::string& text) {
  const std::size_t slash = text.find('/');
  if (slash == std::string::npos) throw InputError("--shard: expected I/N, such as 1/3");
  const std::uint64_t count = parse_number("--shard", text.substr(slash + 1), 1, most_shards);
  return {parse_number("--shard", text.substr(0, slash), 1, count), count, ""};
}

std::vector<const Strategy*> parse_strategies(const std::vector<std::string>& lists) {
  std::vector<const Strategy*> strategies;
  for (const std::string& name : split_commas(lists)) {
    const Strategy* strategy = find_strategy(name);
    if (strategy == nullptr) throw InputError(printable("--strategy: " + unknown_strategy(name)));
    if (std::count(strategies.begin(), strategies.end(), strategy) == 0) strategies.push_back(strategy);
  }
  return strategies;
}

std::vector<Output> pair_outputs(const std::vector<std::string>& formats, const std::vector<std::string>& files) {
  const std::vector<std::string> names = split_commas(formats);
  std::vector<Output> outputs;
  std::set<std::filesystem::path> used;
  for (std::size_t i = 0; i < std::max({names.size(), files.size(), std::size_t{1}}); ++i) {
    const std::string path = i < files.size() && files[i] != "-" ? files[i] : "";
    if (!used.insert(std::filesystem::path(path).lexically_normal()).second) {
      throw InputError(path.empty() ? "only one format can go to standard output; give each other its --output"
                                    : printable("--output: " + path + " is given twice"));
    }
    outputs.push_back({i < names.size() ? format_named(names[i]) : format_for(path), path});
  }
  return outputs;
}

}  // namespace isoprobe
