#include "drivers/mysql/sql/fuzz_vocabulary.hpp"

namespace isoprobe::mysql {

const FuzzVocabulary& fuzz_vocabulary() {
  constexpr const char* bag_definition = "create table bag (owner int, value int)";
  // A statement that stands several times is chosen more often. MySQL lets no write have a subquery on its own table.
  static const FuzzVocabulary vocabulary{
      .setup = {"create table item (id int primary key, value int)", "create index by_value on item (value)",
                "insert into item values (1, 10)", "insert into item values (2, 20)", bag_definition,
                "insert into bag values (1, 10)", "insert into bag values (1, 20)", "insert into bag values (2, 20)"},
      .item_statements =
          {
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
              "insert ignore into item values ({0}, {3})",
              "insert into item values ({0}, {3}) on duplicate key update value = value + 1",
              "replace into item values ({0}, {3})",
              "delete from item where id = {0}",
              "delete from item where value = {2}",
          },
      .wide_statements =
          {
              "update item set value = value + 1",
              "update item set value = value + 1 where id in ({0}, {1})",
              "update item a join item b on b.id = {1} set a.value = b.value + 1 where a.id = {0}",
              "insert into item select {0}, {3} from dual where not exists (select 1 from item where id = {1})",
              "insert into item select {0}, {3} from dual where not exists (select 1 from item where id = {0})",
              "insert into item values ({0}, {3}), ({1}, {3}) on duplicate key update value = value + 1",
              "select id from item where value >= (select max(value) from item)",
          },
      .bag_statements =
          {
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
          },
      .bag_table = "bag",
      .bag_key = "owner",
      .bag_definition = bag_definition,
  };
  return vocabulary;
}

}  // namespace isoprobe::mysql
