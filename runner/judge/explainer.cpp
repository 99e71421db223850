#include "runner/judge/explainer.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "drivers/fault.hpp"
#include "runner/judge/cycle.hpp"
#include "runner/judge/presentation.hpp"

namespace isoprobe {

void Explainer::explain(const Strategy& strategy, const Judgement& judgement, Result& result) {
  try {
    const std::optional<History> traced = can_trace() ? trace(strategy, judgement) : std::nullopt;
    if (traced) result.edges = finder_.edges(*traced, strategy.transactions);
  } catch (const RunFault& fault) {
    result.notes.push_back(fmt::format("No graph could be drawn: {}.", fault.what()));
    // If the fault has cost a connection, this says so.
    runner_.workspace().setup().reset(Reset::restored, std::nullopt);
  }

  result.cycle = shortest_cycle(result.edges);
  if (result.cycle.empty()) {
    result.explanation = describe_nearest(runner_.scenario(), judgement.serial);
  } else {
    result.cycle_class = class_of(result.cycle);
    result.explanation = proof_of(result.cycle);
  }
}

bool Explainer::can_trace() const {
  Workspace& workspace = runner_.workspace();
  const bool tables_stay = !runner_.scenario().fixture.kinds.contains(StatementKind::definition);
  return workspace.tracer() != nullptr && tables_stay && !workspace.setup().initial().empty();
}

std::optional<History> Explainer::trace(const Strategy& strategy, const Judgement& judgement) {
  const History& run = judgement.history;
  // Reads that we add would abort transactions at serializable; its committed ones do the same at repeatable read.
  const bool steps_down = strategy.level == Level::serializable;
  RunRequest request{steps_down ? plain_strategy(Level::repeatable_read) : strategy, run.order};
  request.traced = true;

  if (steps_down) {
    const auto was_lost = [&](std::size_t step) {
      return !run.transactions[runner_.scenario().steps[step].transaction].committed;
    };
    std::erase_if(request.order, was_lost);
    std::stable_sort(request.order.begin(), request.order.end(),
                     [&](std::size_t a, std::size_t b) { return run.steps[a].started < run.steps[b].started; });
    request.original = &run;
  }

  History traced = runner_.run(request);
  traced.sequence_ranges = run.sequence_ranges;
  return went_alike(traced, judgement) ? std::optional(std::move(traced)) : std::nullopt;
}

bool Explainer::went_alike(const History& traced, const Judgement& judgement) const {
  const std::vector<std::size_t> committed = committed_transactions(judgement.history);
  if (committed_transactions(traced) != committed) return false;

  const bool values_differ = runner_.scenario().traits.makes_up_values();
  const auto alike = [&](const Relation& a, const Relation& b) {
    return values_differ ? a.head == b.head && a.rows.size() == b.rows.size() : a.same_as(b);
  };
  const Observation observed = observer_.observe(traced, committed);
  const Observation& original = judgement.serial.observed;
  return std::equal(observed.begin(), observed.end(), original.begin(), original.end(), alike);
}

}  // namespace isoprobe
