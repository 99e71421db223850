#include "runner/explore/random_set.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <span>

#include "runner/explore/random.hpp"

namespace isoprobe {
namespace {

// {0} and {1} are keys, {2} is a value to look for, and {3} one that nothing else writes. No statement's outcome may
// depend on the physical order of rows, for a serial replay need not have the same. ON CONFLICT DO NOTHING is left out
// because older servers get it wrong even at serializable.
constexpr std::array item_statements{
    "select value from item where id = {0}",
    "select value from item where id = {0}",
    "select value from item where id = {0}",
    "select id, value from item where id in ({0}, {1})",
    "select count(*) from item where id = {0} and value >= {2}",
    "select id from item where value = {2}",
    "select sum(value) from item",
    "update item set value = {3} where id = {0}",
    "update item set value = value + 10 where id = {0}",
    "update item set value = {3} where id = {0} and value = {2}",
    "update item set value = value + 10 where value <= {2}",
    "update item set id = {1} where id = {0}",
    "insert into item values ({0}, {2})",
    "insert into item values ({0}, {3})",
    "insert into item values ({0}, {3}) on conflict (id) do update set value = item.value + 1",
    "insert into item select id + 2, {3} from item where value = {2}",
    "delete from item where id = {0}",
    "delete from item where value = {2}",
};
constexpr std::array bag_statements{
    "select value from bag where owner = {0}",
    "select count(*) from bag where owner = {0}",
    "select owner from bag where value >= {2}",
    "insert into bag values ({0}, {3})",
    "insert into bag values ({0}, {2})",
    "update bag set value = value + 10 where owner = {0}",
    "update bag set value = {3} where value = {2}",
    "update bag set owner = {1} where owner = {0}",
    "delete from bag where owner = {0} and value = {2}",
    "delete from bag where value = {2}",
};

template <typename Item>
std::vector<Item> without(std::vector<Item> items, std::size_t position) {
  items.erase(items.begin() + static_cast<std::ptrdiff_t>(position));
  return items;
}

}  // namespace

Draft TransactionSet::draft() const {
  Draft draft;
  for (const std::string& line : setup) {
    draft.setup += line + ";\n";
    if (line.starts_with("create table bag")) draft.bags["bag"] = {"owner"};
  }
  for (std::size_t i = 0; i < members.size(); ++i) {
    const std::string session = fmt::format("T{}", i + 1);
    draft.steps.push_back({session, "begin"});
    for (const std::string& sql : members[i].statements) draft.steps.push_back({session, sql});
    draft.steps.push_back({session, members[i].commits ? "commit" : "rollback"});
  }
  return draft;
}

std::vector<TransactionSet> TransactionSet::smaller() const {
  std::vector<TransactionSet> sets;
  for (std::size_t i = 0; i < members.size() && members.size() > 1; ++i) sets.push_back({setup, without(members, i)});
  for (std::size_t i = 0; i < members.size(); ++i) {
    for (std::size_t j = 0; j < members[i].statements.size() && members[i].statements.size() > 1; ++j) {
      sets.emplace_back(*this).members[i].statements = without(members[i].statements, j);
    }
    if (!members[i].commits) sets.emplace_back(*this).members[i].commits = true;
  }
  for (std::size_t i = setup.size(); i-- > 0;) sets.push_back({without(setup, i), members});
  return sets;
}

TransactionSet random_set(std::uint64_t seed, std::uint64_t number) {
  Random random(seed, number);
  TransactionSet set;
  set.setup = {"create table item (id int primary key, value int)",
               "create index on item (value)",
               "insert into item values (1, 10)",
               "insert into item values (2, 20)",
               "create table bag (owner int, value int)",
               "insert into bag values (1, 10)",
               "insert into bag values (1, 20)",
               "insert into bag values (2, 20)"};
  // Transactions race only where they meet, so a set keeps to two of the keys (3 and 4 are absent), and mostly one
  // table.
  const std::uint64_t first_key = random.below(4);
  const std::array keys{first_key + 1, (first_key + 1 + random.below(3)) % 4 + 1};
  const std::uint64_t bag_share = std::array{0U, 0U, 0U, 2U, 4U}.at(random.below(5));
  set.members.resize(random.below(4) == 0 ? 3 : 2);
  std::uint64_t written = 100;
  for (TransactionSet::Member& member : set.members) {
    for (std::uint64_t left = 1 + random.below(set.members.size() == 2 ? 4 : 3); left > 0; --left) {
      using Choices = std::span<const char* const>;
      const Choices choices = random.below(4) < bag_share ? Choices(bag_statements) : Choices(item_statements);
      const char* pattern = choices[random.below(choices.size())];
      const std::uint64_t key = random.below(2);
      const std::uint64_t value = 10 * (1 + random.below(3));
      member.statements.push_back(fmt::format(fmt::runtime(pattern), keys.at(key), keys.at(1 - key), value, ++written));
    }
    member.commits = random.below(10) != 0;
  }
  return set;
}

}  // namespace isoprobe
