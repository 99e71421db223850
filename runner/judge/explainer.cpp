#include "runner/judge/explainer.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "drivers/fault.hpp"
#include "runner/judge/cycle.hpp"
#include "runner/judge/presentation.hpp"
#include "runner/judge/versions.hpp"

namespace isoprobe {

void Explainer::explain(const Strategy& strategy, const Judgement& judgement, Result& result) {
  try {
    const std::optional<History> traced = trace(strategy, judgement.history);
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

std::optional<std::set<std::size_t>> Explainer::writers(const Strategy& strategy, const History& run) {
  const std::optional<History> traced = trace(strategy, run);
  if (!traced) return std::nullopt;

  const Tables& initial = runner_.workspace().setup().initial();
  const VersionOrder versions(runner_.scenario(), runner_.catalog(), initial, *traced, strategy.transactions);
  std::set<std::size_t> found;
  for (const Change& change : versions.changes()) found.insert(change.transaction);
  return found;
}

bool Explainer::can_trace(const History& run) const {
  Workspace& workspace = runner_.workspace();
  const bool tables_stay = !runner_.scenario().fixture.kinds.contains(StatementKind::definition);
  return !run.free_running && workspace.tracer() != nullptr && tables_stay && !workspace.setup().initial().empty();
}

std::optional<History> Explainer::trace(const Strategy& strategy, const History& run) {
  if (!can_trace(run)) return std::nullopt;

  // Reads that we add would abort transactions at serializable; its committed ones do the same at repeatable read.
  const bool steps_down = strategy.level == Level::serializable;
  RunRequest request{steps_down ? plain_strategy(Level::repeatable_read) : strategy, run.order, Reset::restored,
                     run.pauses};
  request.traced = true;

  if (steps_down) {
    request.order.clear();
    for (const StepStart& start : run.starts) {
      const std::size_t step = run.order[start.position];
      if (run.transactions[runner_.scenario().steps[step].transaction].is_judged()) request.order.push_back(step);
    }
    request.original = &run;
  }

  History traced = runner_.run(request);
  traced.sequence_ranges = run.sequence_ranges;
  return went_alike(traced, run) ? std::optional(std::move(traced)) : std::nullopt;
}

bool Explainer::went_alike(const History& traced, const History& run) const {
  const std::vector<std::size_t> judged = judged_transactions(run);
  if (judged_transactions(traced) != judged) return false;

  const bool values_differ = runner_.scenario().traits.makes_up_values();
  const auto alike = [&](const Relation& a, const Relation& b) {
    return values_differ ? a.head == b.head && a.rows.size() == b.rows.size() : a.same_as(b);
  };
  const Observation observed = observer_.observe(traced, judged);
  const Observation original = observer_.observe(run, judged);
  return std::equal(observed.begin(), observed.end(), original.begin(), original.end(), alike);
}

}  // namespace isoprobe
