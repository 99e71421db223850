#include "runner/explore/fuzz/random_set.hpp"

#include <fmt/format.h>

#include <array>

namespace isoprobe {
namespace {

constexpr std::uint64_t key_count = 4;
/// In how many quarters of its statements a set uses the bag table. Transactions race only where they meet, so most
/// sets keep to one table.
constexpr std::array<std::uint64_t, 5> bag_quarters{0, 0, 0, 2, 4};
constexpr std::uint64_t one_rollback_in = 10;
constexpr std::uint64_t one_wide_statement_in = 4;
constexpr std::uint64_t one_autocommit_member_in = 4;
/// Each is a transaction, and their orders must stay few enough to judge.
constexpr std::uint64_t most_autocommit_statements = 2;

template <typename Item>
std::vector<Item> without(std::vector<Item> items, std::size_t position) {
  items.erase(items.begin() + static_cast<std::ptrdiff_t>(position));
  return items;
}

/// Makes the statements of one set, which all keep to the same two keys.
class StatementSource {
 public:
  StatementSource(const FuzzVocabulary& vocabulary, Random& random) : vocabulary_(vocabulary), random_(random) {
    const std::uint64_t first = random.below(key_count);
    const std::uint64_t second = (first + 1 + random.below(key_count - 1)) % key_count;
    keys_ = {first + 1, second + 1};
    bag_quarters_ = bag_quarters.at(random.below(bag_quarters.size()));
  }

  std::string next() {
    const bool uses_bag = random_.below(4) < bag_quarters_;
    const bool is_wide = random_.below(one_wide_statement_in) == 0;
    const auto& item_choices = is_wide ? vocabulary_.wide_statements : vocabulary_.item_statements;
    const std::vector<std::string>& choices = uses_bag ? vocabulary_.bag_statements : item_choices;
    const std::string& pattern = choices[random_.below(choices.size())];

    const std::uint64_t key = random_.below(2);
    const std::uint64_t wanted_value = 10 * (1 + random_.below(3));
    return fmt::format(fmt::runtime(pattern), keys_.at(key), keys_.at(1 - key), wanted_value, ++last_written_);
  }

 private:
  const FuzzVocabulary& vocabulary_;
  Random& random_;
  std::array<std::uint64_t, 2> keys_{};
  std::uint64_t bag_quarters_ = 0;
  std::uint64_t last_written_ = 100;
};

}  // namespace

Draft TransactionSet::draft(const Dialect& dialect) const {
  const FuzzVocabulary& vocabulary = dialect.fuzz_vocabulary();
  Draft draft;
  if (dialect.rules().family != default_engine) draft.engines = {dialect.rules().family};
  for (const std::string& line : setup) {
    draft.setup += line + ";\n";
    if (line == vocabulary.bag_definition) draft.bags[vocabulary.bag_table] = {vocabulary.bag_key};
  }

  for (std::size_t i = 0; i < members.size(); ++i) {
    const std::string session = fmt::format("T{}", i + 1);
    if (!members[i].autocommit) draft.steps.push_back({session, dialect.control(StatementKind::begin)});
    bool writes = false;
    for (const std::string& sql : members[i].statements) {
      draft.steps.push_back({session, sql});
      // A strategy promises nothing for several transactions together.
      if (members[i].autocommit && &sql != &members[i].statements.front()) draft.steps.back().later = true;
      if (dialect.analyse(sql).kind == StatementKind::write) writes = true;
    }
    if (members[i].autocommit) continue;

    // What a reader has seen counts even if it rolls back, and no level promises anything for that.
    const bool commits = members[i].commits || !writes;
    draft.steps.push_back({session, dialect.control(commits ? StatementKind::commit : StatementKind::rollback)});
  }
  return draft;
}

std::vector<TransactionSet> TransactionSet::smaller() const {
  std::vector<TransactionSet> sets;
  for (std::size_t i = 0; i < members.size() && members.size() > 1; ++i) sets.push_back({setup, without(members, i)});

  for (std::size_t i = 0; i < members.size(); ++i) {
    const std::vector<std::string>& statements = members[i].statements;
    for (std::size_t j = 0; j < statements.size() && statements.size() > 1; ++j) {
      sets.emplace_back(*this).members[i].statements = without(statements, j);
    }
    if (!members[i].commits) sets.emplace_back(*this).members[i].commits = true;
  }

  // From the end, since later lines of a setup need earlier ones.
  for (std::size_t i = setup.size(); i-- > 0;) sets.push_back({without(setup, i), members});
  return sets;
}

TransactionSet random_set(const FuzzVocabulary& vocabulary, std::uint64_t seed, std::uint64_t number) {
  Random random(seed, number);
  StatementSource source(vocabulary, random);

  TransactionSet set{vocabulary.setup, {}};
  const bool has_three = random.below(4) == 0;
  set.members.resize(has_three ? 3 : 2);
  const std::uint64_t most_statements = has_three ? 3 : 4;

  for (TransactionSet::Member& member : set.members) {
    member.autocommit = random.below(one_autocommit_member_in) == 0;
    for (std::uint64_t left = 1 + random.below(member.autocommit ? most_autocommit_statements : most_statements);
         left > 0; --left) {
      member.statements.push_back(source.next());
    }
    member.commits = member.autocommit || random.below(one_rollback_in) != 0;
  }
  return set;
}

}  // namespace isoprobe
