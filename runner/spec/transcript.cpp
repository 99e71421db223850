#include "runner/spec/transcript.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <chrono>
#include <cstddef>
#include <memory>
#include <optional>
#include <set>
#include <vector>

#include "drivers/fault.hpp"
#include "drivers/interrupt.hpp"
#include "drivers/sessions.hpp"
#include "drivers/traits.hpp"
#include "runner/schedule/waits.hpp"
#include "runner/spec/spec_policy.hpp"

namespace isoprobe {
namespace {

using PermutationVisitor = std::function<void(const Spec::Permutation&)>;

/// isolationtester's pause before it asks whether a step waits. Specs that use timers or signals rely on it.
constexpr Duration traditional_pause = std::chrono::milliseconds(10);

/// What the SQL of the setups and the steps may do.
Traits traits_of(const Spec& spec, const Dialect& dialect) {
  std::set<std::string> words;
  for (const std::string& sql : spec.setups) words.merge(dialect.words(sql));
  for (const Spec::Session& session : spec.sessions) words.merge(dialect.words(session.setup.value_or("")));
  for (const Spec::Step& step : spec.steps) words.merge(dialect.words(step.sql));
  return dialect.traits(words);
}

WaitOptions wait_options_of(const ServerOptions& options, bool waits_expire) {
  WaitOptions waits{options.detect_by_timeout, options.block_timeout, options.step_timeout};
  if (waits_expire) {
    waits.first_question = traditional_pause;
    waits.next_question = traditional_pause;
  }
  return waits;
}

/// Visits every merge of the sessions' steps, in isolationtester's order.
void for_each_merge(const Spec& spec, const PermutationVisitor& visit) {
  // A merge is fixed by whose step comes at each position. The steps are listed session by session, so `owners`
  // starts out sorted, and next_permutation goes through all of them.
  std::vector<std::size_t> owners;
  std::vector<std::size_t> first_steps;
  for (const Spec::Step& step : spec.steps) {
    const bool is_first_of_session = step.session == first_steps.size();
    if (is_first_of_session) first_steps.push_back(owners.size());
    owners.push_back(step.session);
  }

  do {
    std::vector<std::size_t> next_steps = first_steps;
    Spec::Permutation permutation;
    for (const std::size_t session : owners) permutation.push_back({next_steps[session]++, {}});
    visit(permutation);
  } while (std::next_permutation(owners.begin(), owners.end()));
}

/// Visits the listed permutations, or every merge if none is listed.
void for_each_permutation(const Spec& spec, const PermutationVisitor& visit) {
  if (spec.permutations.empty()) for_each_merge(spec, visit);
  for (const Spec::Permutation& permutation : spec.permutations) visit(permutation);
}

}  // namespace

bool run_spec(const Spec& spec, Server& server, const Dialect& dialect, const ServerOptions& options,
              const SpecOutput& output) {
  for (const std::string& name : spec.unused_steps()) output.print("unused step name: " + name + "\n");
  output.print(fmt::format("Parsed test spec with {} sessions\n", spec.sessions.size()));

  std::vector<std::string> session_names;
  for (const Spec::Session& session : spec.sessions) session_names.push_back(session.name);

  bool ran_as_written = true;
  std::optional<SpecPolicy> policy;
  std::unique_ptr<VerbatimSessions> sessions;
  try {
    sessions = server.open_verbatim(spec.name, session_names);
    const bool waits_expire = traits_of(spec, dialect).waits_may_expire() || sessions->has_timeouts();
    const WaitOptions waits = wait_options_of(options, waits_expire);
    policy.emplace(spec, *sessions, waits_expire, output);

    for_each_permutation(spec, [&](const Spec::Permutation& permutation) {
      const bool completed = policy->run(permutation, waits);
      if (!completed) ran_as_written = false;
    });
  } catch (const RunFault& fault) {
    if (policy) policy->flush();
    output.complain(fault.what());
    ran_as_written = false;
  }

  // What the spec has left in the database must not fail the next one.
  if (!ran_as_written) server.discard_verbatim();
  return ran_as_written;
}

}  // namespace isoprobe
