#include "runner/judge/headline.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <string>
#include <vector>

#include "runner/judge/presentation.hpp"
#include "runner/judge/values/cell_parts.hpp"

namespace isoprobe {
namespace {

std::string times_text(std::size_t times) {
  if (times == 0) return "never";
  if (times <= 2) return times == 1 ? "once" : "twice";
  return fmt::format("{} times", times);
}

std::string effect_headline(const Relation& here, const Relation& there) {
  if (here.rows.size() != there.rows.size()) {
    return fmt::format("Wrong effect: {} happens {}, but {} if the same requests take turns.", here.head,
                       times_text(here.rows.size()), times_text(there.rows.size()));
  }
  const auto [ours, theirs] = std::mismatch(here.rows.begin(), here.rows.end(), there.rows.begin());
  if (ours == here.rows.end())
    return fmt::format("Wrong effect: {} happens with other rows than if the requests take turns.", here.head);
  return fmt::format("Wrong effect: {} happens with {}, but with {} if the requests take turns.", here.head,
                     ours->front().value_or(""), theirs->front().value_or(""));
}

/// The key that accepts a run in which only replies differ, unless the file says that one of them is shown.
std::string advice_on_replies(const Scenario& scenario, const Observation& run, const Comparison& nearest) {
  const auto is_shown = [&](std::size_t position) { return scenario.steps[run[position].step.value_or(0)].is_reply; };
  if (!scenario.compares_all || std::any_of(nearest.differing.begin(), nearest.differing.end(), is_shown)) return "";
  return " If the application does not show what these steps return, accept it with the key compare: tables.";
}

std::string headline_of(const Scenario& scenario, const SerialAnswer& answer) {
  const Comparison& nearest = answer.nearest;
  const Observation& run = nearest.continued ? *nearest.continued : answer.observed;
  const Observation& replay = *nearest.replay;

  const FailureKind worst = *answer.kinds.begin();
  const std::size_t position = *std::find_if(nearest.differing.begin(), nearest.differing.end(), [&](std::size_t each) {
    return kind_of_difference(scenario, answer.observed, replay, each) == worst;
  });
  if (!line_up(run, replay, position))
    return "Wrong data: other tables exist at the end than if the requests take turns.";
  if (worst == FailureKind::effect) return effect_headline(run[position], replay[position]);

  const auto [here, there] = contrast(run[position], replay[position]);
  const std::string subject = subject_of(scenario, run[position]);
  const auto is_generated = [](const CellPart& part) { return part.looks_generated(); };
  if (mask(here, is_generated) == mask(there, is_generated)) {
    return fmt::format(
        "Wrong {}: {} {}, whose times or ids are not those of any order in which the requests take turns.",
        worst == FailureKind::data ? "data" : "reply", subject, here);
  }
  if (worst == FailureKind::data) {
    return fmt::format("Wrong data: {}{} {}, but with {} if the requests take turns.",
                       nearest.continued ? "once the same requests have come again, " : "", subject, here, there);
  }
  return fmt::format("Wrong reply: {} {}, but {} if the requests take turns. The tables end right.{}", subject, here,
                     there, advice_on_replies(scenario, run, nearest));
}

}  // namespace

void name_the_harm(const Scenario& scenario, Judgement& judgement) {
  if (judgement.history.occurred) {
    judgement.kinds = {FailureKind::data};
    judgement.headline = "Wrong data: the condition of occurs_if holds.";
    return;
  }

  const SerialAnswer& answer = judgement.requests ? *judgement.requests : judgement.serial;
  judgement.kinds = answer.kinds;
  if (!answer.kinds.empty()) judgement.headline = headline_of(scenario, answer);
}

}  // namespace isoprobe
