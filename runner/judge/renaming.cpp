#include "runner/judge/renaming.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "runner/judge/cell_parts.hpp"

namespace isoprobe {
namespace {

constexpr std::size_t most_attempts = 2'000'000;
/// Two calls of the clock within one statement may give the same microsecond or not.
constexpr double same_instant = 50e-6;

/// A row with blanks for its times and generated parts.
struct Pattern {
  std::string signature;
  std::vector<CellPart> blanks;
};

Pattern pattern_of(const Row& row, const Tolerance& tolerance) {
  Pattern pattern;
  for (const Value& cell : row) {
    pattern.signature += cell ? '\1' : '\2';
    if (!cell) continue;
    for (const CellPart& part : parts_of(*cell)) {
      const bool blank = part.shape == CellPart::Shape::time ||
                         (part.shape != CellPart::Shape::punctuation && !tolerance.stable.contains(part.text));
      if (blank) pattern.blanks.push_back(part);
      pattern.signature += blank ? (part.shape == CellPart::Shape::time ? "\4" : "\3") : part.text;
    }
  }
  return pattern;
}

/// Rows of the run and of the replay that look the same but for their blanks.
struct Group {
  std::size_t relation = 0;
  std::vector<Pattern> run;
  std::vector<Pattern> replay;
};

/// How much a pairing of rows is asked to prove.
enum class Rigour { full, coarse_times_free, places_free };

/// Searches for a pairing of rows under which the blanks correspond.
class Pairing {
 public:
  Pairing(const std::vector<Group>& groups, const Tolerance& tolerance, Rigour rigour)
      : tolerance_(tolerance), rigour_(rigour) {
    for (const Group& group : groups) {
      for (const Pattern& row : group.replay) slots_.push_back({&group, &row, used_.size(), 0, 0});
      used_.resize(used_.size() + group.run.size());
    }
  }

  /// Nothing if the search is too long.
  std::optional<bool> exists() {
    std::size_t at = 0;
    for (std::size_t attempts = 0; at < slots_.size(); ++attempts) {
      if (attempts > most_attempts) return std::nullopt;
      Slot& slot = slots_[at];
      deepest_ = std::max(deepest_, at);
      while (slot.next < slot.group->run.size() && used_[slot.first + slot.next]) ++slot.next;
      if (slot.next == slot.group->run.size()) {
        slot.next = 0;
        if (at-- == 0) return false;
        used_[slots_[at].first + slots_[at].next - 1] = false;
        undo(slots_[at].trail);
        continue;
      }
      slot.trail = trail_.size();
      used_[slot.first + slot.next] = bind(*slot.row, slot.group->run[slot.next]);
      if (used_[slot.first + slot.next++]) {
        ++at;
      } else {
        undo(slot.trail);
      }
    }
    return true;
  }

  [[nodiscard]] bool renames_words() const {
    return std::any_of(forward_.begin(), forward_.end(), [](const auto& pair) {
      return pair.second.shape == CellPart::Shape::word && pair.first != pair.second.text;
    });
  }
  [[nodiscard]] std::size_t stuck_relation() const { return slots_[deepest_].group->relation; }

 private:
  struct Slot {
    const Group* group;
    const Pattern* row;
    std::size_t first;  ///< Of its group, in `used_`.
    std::size_t next;   ///< The candidate to try next.
    std::size_t trail;
  };
  using Renaming = std::map<std::string_view, CellPart>;

  bool bind(const Pattern& replay, const Pattern& run) {
    for (std::size_t i = 0; i < replay.blanks.size(); ++i) {
      if (!bind(replay.blanks[i], run.blanks[i])) return false;
    }
    return true;
  }

  bool bind(const CellPart& replay, const CellPart& run) {
    const bool time = replay.shape == CellPart::Shape::time;
    const bool coarse = time && !replay.precise && !run.precise;
    if (time && std::abs(replay.seconds - run.seconds) > tolerance_.window + (coarse ? 1 : 0)) return false;
    if (coarse && rigour_ == Rigour::coarse_times_free &&
        !(tolerance_.spaced && tolerance_.stable.contains(replay.text)))
      return true;
    if (time && (tolerance_.stable.contains(replay.text) || (!coarse && tolerance_.stable.contains(run.text))))
      return replay.text == run.text;
    if (rigour_ == Rigour::places_free || (time && tolerance_.loose_times)) return true;
    return rename(forward_, replay, run) && (coarse || rename(backward_, run, replay));
  }

  bool rename(Renaming& renaming, const CellPart& from, const CellPart& to) {
    const auto [entry, is_new] = renaming.emplace(from.text, to);
    if (is_new) trail_.emplace_back(&renaming, from.text);
    return entry->second.text == to.text ||
           (to.shape == CellPart::Shape::time && std::abs(entry->second.seconds - to.seconds) < same_instant);
  }

  void undo(std::size_t length) {
    for (; trail_.size() > length; trail_.pop_back()) trail_.back().first->erase(trail_.back().second);
  }

  const Tolerance& tolerance_;
  Rigour rigour_;
  std::vector<Slot> slots_;
  std::vector<bool> used_;
  Renaming forward_;
  Renaming backward_;
  std::vector<std::pair<Renaming*, std::string_view>> trail_;
  std::size_t deepest_ = 0;
};

/// Adds the groups of one relation. False if the two have not the same rows even with blanks.
bool add_groups(std::size_t index, const Relation& run, const Relation& replay, const Tolerance& tolerance,
                std::vector<Group>& groups) {
  if (run.head != replay.head || run.rows.size() != replay.rows.size()) return false;
  std::map<std::string, Group> by_signature;
  const auto add = [&](const Row& row, std::size_t position, std::vector<Pattern> Group::*side) {
    Pattern pattern = pattern_of(row, tolerance);
    Group& group = by_signature[(replay.ordered ? std::to_string(position) : "") + pattern.signature];
    group.relation = index;
    (group.*side).push_back(std::move(pattern));
  };
  for (std::size_t i = 0; i < run.rows.size(); ++i) {
    add(run.rows[i], i, &Group::run);
    add(replay.rows[i], i, &Group::replay);
  }
  for (auto& [signature, group] : by_signature) {
    if (group.run.size() != group.replay.size()) return false;
    if (!group.run.front().blanks.empty()) groups.push_back(std::move(group));
  }
  return true;
}

}  // namespace

RenamingMatch match_by_renaming(const Observation& run, const Observation& replay, const Tolerance& tolerance) {
  RenamingMatch match;
  std::vector<Group> groups;
  for (std::size_t i = 0; i < std::max(run.size(), replay.size()); ++i) {
    if (i >= std::min(run.size(), replay.size()) || !add_groups(i, run[i], replay[i], tolerance, groups))
      match.differing.push_back(i);
  }
  if (!match.differing.empty()) return {RenamingMatch::Kind::different, match.differing};
  // Rows that have one candidate fix the renaming, which then leaves little choice for the others.
  std::stable_sort(groups.begin(), groups.end(),
                   [](const Group& a, const Group& b) { return a.run.size() < b.run.size(); });
  for (const auto& [rigour, kind] : {std::pair(Rigour::full, RenamingMatch::Kind::same),
                                     std::pair(Rigour::coarse_times_free, RenamingMatch::Kind::coarse_times),
                                     std::pair(Rigour::places_free, RenamingMatch::Kind::rearranged)}) {
    Pairing pairing(groups, tolerance, rigour);
    const std::optional<bool> exists = pairing.exists();
    if (!exists) return {RenamingMatch::Kind::too_many, {}};
    if (*exists) return {kind, match.differing, pairing.renames_words()};
    match.differing = {pairing.stuck_relation()};
  }
  return {RenamingMatch::Kind::different, match.differing};
}

}  // namespace isoprobe
