#include "runner/judge/values/renaming.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

namespace isoprobe {
namespace {

constexpr std::size_t most_pairing_attempts = 2'000'000;
/// Two calls of the clock within one statement may give the same microsecond or not.
constexpr double same_instant = 50e-6;
/// How much further apart rounding can put two times.
constexpr double rounding_seconds = 1;

/// Whether its version and variant say that it comes from chance or the clock. Any other may be a hash.
bool is_drawn_uuid(std::string_view uuid) {
  constexpr std::size_t version_at = 14;
  constexpr std::size_t variant_at = 19;
  return uuid.size() > variant_at && std::string_view("147").find(uuid[version_at]) != std::string_view::npos &&
         std::string_view("89abAB").find(uuid[variant_at]) != std::string_view::npos;
}

/// A row with blanks for its times and generated parts.
struct Pattern {
  std::string signature;  ///< The row's text, with a control character for each cell and each blank.
  std::vector<CellPart> blanks;
};

Pattern pattern_of(const Row& row, const PartSet& stable) {
  constexpr char cell_mark = '\1';
  constexpr char null_mark = '\2';
  constexpr char generated_mark = '\3';
  constexpr char time_mark = '\4';

  Pattern pattern;
  for (const Value& cell : row) {
    pattern.signature += cell ? cell_mark : null_mark;
    if (!cell) continue;

    for (const CellPart& part : parts_of(*cell)) {
      const bool is_fixed =
          !part.is_time() && (part.shape == CellPart::Shape::punctuation || stable.contains(part.text));
      if (is_fixed) {
        pattern.signature += part.text;
      } else {
        pattern.signature += part.is_time() ? time_mark : generated_mark;
        pattern.blanks.push_back(part);
      }
    }
  }
  return pattern;
}

/// Rows of the run and of the replay that look the same but for their blanks.
struct RowGroup {
  std::size_t relation = 0;
  std::vector<Pattern> run;
  std::vector<Pattern> replay;
};

/// Adds the groups of one relation. False if the two have not the same rows even with blanks.
bool add_groups(std::size_t index, const Relation& run, const Relation& replay, const PartSet& stable,
                std::vector<RowGroup>& groups) {
  if (run.head != replay.head || run.rows.size() != replay.rows.size()) return false;

  std::map<std::string, RowGroup> by_signature;
  for (std::size_t i = 0; i < run.rows.size(); ++i) {
    // Where the order counts, a row can only be paired with the one in its place.
    const std::string place = replay.ordered ? std::to_string(i) : "";

    Pattern of_run = pattern_of(run.rows[i], stable);
    RowGroup& run_group = by_signature[place + of_run.signature];
    run_group.run.push_back(std::move(of_run));

    Pattern of_replay = pattern_of(replay.rows[i], stable);
    RowGroup& replay_group = by_signature[place + of_replay.signature];
    replay_group.replay.push_back(std::move(of_replay));
  }

  for (auto& [signature, group] : by_signature) {
    if (group.run.size() != group.replay.size()) return false;
    group.relation = index;
    if (!group.run.front().blanks.empty()) groups.push_back(std::move(group));
  }
  return true;
}

/// How much a pairing of rows is asked to prove.
enum class Rigour {
  full,
  coarse_times_free,  ///< Rounded times need only be near each other.
  places_free,        ///< Equal values need not be renamed to equal ones.
};

/// Searches by backtracking for a pairing of rows under which the blanks correspond.
class Pairing {
 public:
  Pairing(const std::vector<RowGroup>& groups, const Tolerance& tolerance, Rigour rigour)
      : tolerance_(tolerance), rigour_(rigour) {
    for (const RowGroup& group : groups) {
      for (const Pattern& row : group.replay) slots_.push_back({&group, &row, taken_.size()});
      taken_.resize(taken_.size() + group.run.size());
    }
  }

  /// Whether there is such a pairing. Nothing if the search is too long.
  std::optional<bool> search() {
    std::size_t depth = 0;
    for (std::size_t attempts = 0; depth < slots_.size(); ++attempts) {
      if (attempts > most_pairing_attempts) return std::nullopt;
      deepest_ = std::max(deepest_, depth);

      Slot& slot = slots_[depth];
      const std::size_t candidates = slot.group->run.size();
      while (slot.candidate < candidates && taken_[slot.offset + slot.candidate]) ++slot.candidate;

      if (slot.candidate < candidates) {
        const bool paired = take_candidate(slot);
        if (paired) {
          ++depth;
        } else {
          drop_candidate(slot);
        }
      } else {
        if (depth == 0) return false;
        slot.candidate = 0;
        --depth;
        drop_candidate(slots_[depth]);
      }
    }
    return true;
  }

  /// After a search that succeeded: see RenamingMatch::renames_words.
  [[nodiscard]] bool renames_words() const {
    return std::any_of(replay_to_run_.begin(), replay_to_run_.end(), [](const auto& entry) {
      const auto& [from, to] = entry;
      const bool are_plain_uuids = to.shape == CellPart::Shape::uuid && is_drawn_uuid(from) && is_drawn_uuid(to.text);
      return (to.shape == CellPart::Shape::word || (to.shape == CellPart::Shape::uuid && !are_plain_uuids)) &&
             from != to.text;
    });
  }

  /// After a search that failed: the relation that it never got past.
  [[nodiscard]] std::size_t stuck_relation() const { return slots_[deepest_].group->relation; }

 private:
  /// A row of the replay, which needs a partner among its group's rows of the run.
  struct Slot {
    const RowGroup* group;
    const Pattern* row;
    std::size_t offset;            ///< Of its group, in `taken_`.
    std::size_t candidate = 0;     ///< The partner that it has, or tries next.
    std::size_t trail_length = 0;  ///< Before it took that partner.
  };
  using Renaming = std::map<std::string_view, CellPart>;

  /// False if their blanks do not correspond. The caller must then drop the candidate.
  bool take_candidate(Slot& slot) {
    slot.trail_length = trail_.size();
    taken_[slot.offset + slot.candidate] = true;

    const Pattern& partner = slot.group->run[slot.candidate];
    for (std::size_t i = 0; i < slot.row->blanks.size(); ++i) {
      if (!bind(slot.row->blanks[i], partner.blanks[i])) return false;
    }
    return true;
  }

  /// Undoes `take_candidate`, and moves on to the next one.
  void drop_candidate(Slot& slot) {
    while (trail_.size() > slot.trail_length) {
      const auto [renaming, from] = trail_.back();
      renaming->erase(from);
      trail_.pop_back();
    }
    taken_[slot.offset + slot.candidate] = false;
    ++slot.candidate;
  }

  /// Makes one blank stand for the other. False if it cannot.
  bool bind(const CellPart& replay, const CellPart& run) {
    if (replay.is_time()) return bind_times(replay, run);
    if (rigour_ == Rigour::places_free) return true;
    return rename(replay_to_run_, replay, run) && rename(run_to_replay_, run, replay);
  }

  bool bind_times(const CellPart& replay, const CellPart& run) {
    const bool coarse = !replay.precise && !run.precise;
    const double furthest_apart = tolerance_.window + (coarse ? rounding_seconds : 0);
    if (std::abs(replay.seconds - run.seconds) > furthest_apart) return false;

    // A rounded time can be stable by chance, unless the replays were spaced.
    const bool stable_in_replay = tolerance_.stable.contains(replay.text);
    const bool surely_constant = tolerance_.spaced && stable_in_replay;
    if (coarse && rigour_ == Rigour::coarse_times_free && !surely_constant) return true;

    const bool must_be_equal = stable_in_replay || (!coarse && tolerance_.stable.contains(run.text));
    if (must_be_equal) return replay.text == run.text;
    if (rigour_ == Rigour::places_free || tolerance_.loose_times) return true;

    // Rounded times that differ in the replay may have met in the run.
    return rename(replay_to_run_, replay, run) &&
           (coarse || tolerance_.simultaneous || rename(run_to_replay_, run, replay));
  }

  /// False if `from` already stands for something else.
  bool rename(Renaming& renaming, const CellPart& from, const CellPart& to) {
    const auto [entry, is_new] = renaming.emplace(from.text, to);
    if (is_new) trail_.emplace_back(&renaming, from.text);

    const CellPart& known = entry->second;
    return known.text == to.text || (to.is_time() && std::abs(known.seconds - to.seconds) < same_instant);
  }

  const Tolerance& tolerance_;
  Rigour rigour_;
  std::vector<Slot> slots_;
  std::vector<bool> taken_;  ///< For each row of the run, whether some slot has it.
  Renaming replay_to_run_;
  Renaming run_to_replay_;
  std::vector<std::pair<Renaming*, std::string_view>> trail_;  ///< The entries of both, in the order of their making.
  std::size_t deepest_ = 0;                                    ///< The last slot that the search has got to.
};

}  // namespace

RenamingMatch match_by_renaming(const Observation& run, const Observation& replay, const Tolerance& tolerance) {
  std::vector<RowGroup> groups;
  std::vector<std::size_t> differing;
  for (std::size_t i = 0; i < std::max(run.size(), replay.size()); ++i) {
    const bool in_both = i < run.size() && i < replay.size();
    const bool alike = in_both && add_groups(i, run[i], replay[i], tolerance.stable, groups);
    if (!alike) differing.push_back(i);
  }

  // Rows that have one candidate fix the renaming, which then leaves little choice for the others.
  std::stable_sort(groups.begin(), groups.end(),
                   [](const RowGroup& a, const RowGroup& b) { return a.run.size() < b.run.size(); });

  // The tables are to blame if they cannot be paired even by themselves.
  const auto with_unpaired_table = [&](std::vector<std::size_t> relations) {
    std::vector<RowGroup> of_tables = groups;
    std::erase_if(of_tables,
                  [&](const RowGroup& group) { return run[group.relation].step || run[group.relation].is_effect; });
    Pairing pairing(of_tables, tolerance, Rigour::coarse_times_free);
    const bool is_unpaired = pairing.search() == false;
    if (is_unpaired && std::count(relations.begin(), relations.end(), pairing.stuck_relation()) == 0)
      relations.push_back(pairing.stuck_relation());
    return relations;
  };
  if (!differing.empty()) return {RenamingMatch::Kind::different, with_unpaired_table(differing)};

  for (const auto& [rigour, kind] : {std::pair(Rigour::full, RenamingMatch::Kind::same),
                                     std::pair(Rigour::coarse_times_free, RenamingMatch::Kind::coarse_times),
                                     std::pair(Rigour::places_free, RenamingMatch::Kind::rearranged)}) {
    Pairing pairing(groups, tolerance, rigour);
    const std::optional<bool> exists = pairing.search();
    if (!exists) return {RenamingMatch::Kind::too_many, {}};
    if (*exists)
      return {kind, kind == RenamingMatch::Kind::rearranged ? with_unpaired_table(differing) : differing,
              pairing.renames_words()};
    differing = {pairing.stuck_relation()};
  }
  return {RenamingMatch::Kind::different, with_unpaired_table(differing)};
}

}  // namespace isoprobe
