#include "runner/race/judge/wording.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "runner/text/phrases.hpp"

namespace isoprobe {
namespace {

constexpr std::size_t longest_label = 60;

/// Its last request that is no GET says more than a line of curl.
std::string label_of_program(const Racer& program, const ProgramExit& exit) {
  if (exit.exchanges.empty()) return shortened(program.command, longest_label);

  const auto may_write = [](const HttpExchange& exchange) { return exchange.method != "GET"; };
  const auto last = std::find_if(exit.exchanges.rbegin(), exit.exchanges.rend(), may_write);
  const HttpExchange& request = last == exit.exchanges.rend() ? exit.exchanges.back() : *last;
  return shortened(request.method + " " + request.path(), longest_label);
}

}  // namespace

std::string order_text(const std::vector<std::size_t>& order) {
  if (order.empty()) return "running none of them";

  std::vector<std::string> names;
  for (const std::size_t program : order) names.push_back(program_name(program));
  return fmt::format("{}{}", fmt::join(names, ", then "), order.size() == 1 ? " alone" : "");
}

std::string headline_of(const std::vector<Racer>& programs, const History& run, const Mismatch& mismatch,
                        const Kinds& kinds) {
  std::vector<std::string> names;
  std::vector<std::string> labels;
  std::vector<std::string> both;
  for (std::size_t program = 0; program < programs.size(); ++program) {
    names.push_back(program_name(program));
    labels.push_back(label_of_program(programs[program], run.exits[program]));
    both.push_back(fmt::format("{} ({})", names.back(), labels.back()));
  }

  const bool are_alike = std::equal(labels.begin() + 1, labels.end(), labels.begin());
  std::string who = listed(both);
  if (are_alike) who = fmt::format("{} ({} {})", listed(names), names.size() == 2 ? "both" : "all", labels.front());
  if (programs.size() == 1) who = "the connections of " + both.front();

  // In the order of FailureKind.
  constexpr std::array openings{"Wrong data",    "Wrong effect", "A crash", "A deadlock reaches the caller",
                                "Wrong outcome", "Wrong reply"};
  const FailureKind worst = *kinds.begin();
  return fmt::format("{} when {} overlap: {}.", openings.at(static_cast<std::size_t>(worst)), who,
                     mismatch.clauses.at(worst).front());
}

}  // namespace isoprobe
