#include <doctest/doctest.h>

#include "drivers/causes.hpp"
#include "drivers/fault.hpp"
#include "drivers/mysql/connection/url.hpp"
#include "drivers/mysql/connection/wait_watch.hpp"
#include "drivers/mysql/sql/dialect.hpp"
#include "drivers/mysql/sql/lock_names.hpp"

namespace isoprobe::mysql {
namespace {

using Texts = std::vector<std::string>;

Texts statements_in(const std::string& script, bool dump = false) {
  Texts statements;
  for (const ScriptStatement& statement : dialect().read_script(script, dump).statements)
    statements.push_back(statement.sql);
  return statements;
}

TEST_CASE("MySQL: a semicolon ends a statement only outside quotes, comments and stored programs") {
  const Texts whole{
      R"(select 'a\';', "b;", `c;`, 1--1)",
      "select 1 # ;\n + 2 /* ; */ + 3",
      "/*!50003 create*/ /*!50003 trigger g before insert on t for each row begin set new.end = 1; end */",
      "create trigger g before insert on t for each row if a then if b then do 1; end if; else do if(1, 2, 3); end if",
      "create trigger g before insert on t for each row set new.n = if(1, case when 1 then 2 end, 3)",
      "create procedure if not exists p(n int) if n > 0 then do 1; end if",
      "create procedure p() begin select start, end from t; l: loop leave l; end loop l; begin end; end",
      "create procedure p() begin case 1 when 1 then if 1 then do 1; end if; end case; repeat do 1; until 1 end "
      "repeat; end",
      "begin not atomic do 1; end",
      "create table event (id int, end int)",
      "begin"};
  for (const std::string& sql : whole) CHECK(statements_in(sql + "; do 2") == Texts{sql, "do 2"});

  CHECK(statements_in("DELIMITER $$\ndo 1; do 2 end$$\ndelimiter ;\ndo 3;") == Texts{"do 1; do 2 end", "do 3"});
  CHECK(dialect().read_script("do 1; do 'open", false).error.value_or(ScriptError()).offset == 9);
}

TEST_CASE("MySQL: a dump loses only what concerns its source") {
  const std::string dump =
      "/*M!999999\\- enable the sandbox mode */\nSET @@SESSION.SQL_LOG_BIN= 0;\nSET @@GLOBAL.GTID_PURGED=/*!80000 "
      "'+'*/ 'a:1';\n"
      "CREATE DATABASE /*!32312 IF NOT EXISTS*/ `a`;\nUSE `a`;\nLOCK TABLES `t` WRITE;\nINSERT INTO t VALUES ('USE "
      "b;');\n"
      "UNLOCK TABLES;\n/*!50001 CREATE*/ /*!50013 DEFINER=`me`@`%`*/ /*!50001 VIEW v AS select 1 */;";
  CHECK(statements_in(dump, true) ==
        Texts{"INSERT INTO t VALUES ('USE b;')", "/*!50001 CREATE*/ /*!50013 */ /*!50001 VIEW v AS select 1 */"});
  CHECK(dialect().read_script("use a; use b;", true).error.has_value());
}

TEST_CASE("MySQL: only a plain conjunction pins a key") {
  const auto pins_id = [](const char* sql) {
    const std::vector<Access> accesses = dialect().analyse(sql).accesses;
    return accesses.size() == 1 && accesses.front().pinned.contains("id");
  };

  for (const char* sql : {"select n from t where id = 1 for update", "update t set n = 1 where n > 0 and t.`ID` = -1",
                          "delete from t where id = 'a' && (n = 1 or n = 2)"}) {
    CHECK_MESSAGE(pins_id(sql), sql);
  }
  for (const char* sql :
       {"select n from t where id = 1 or n = 2", "select n from t where id = 1 || 1",
        "select n from t where id = 1 + n", "select n from t where not id = 1",
        "select n from t where n between 0 and id = 1", "select n from t where id = \"n\"",
        "select n from t, u where id = 1", "update t join u using (n) set n = 1 where id = 1",
        "select n from t where id = 1 union select 2", "select n from t where n = 1 /*!99999 and id = 1 */"}) {
    CHECK_MESSAGE(!pins_id(sql), sql);
  }
}

TEST_CASE("MySQL: lock names are changed in calls only, and can be shown as they were") {
  const LockNames names("p", false);
  const std::string sql = "select get_lock(concat('a', 1), 0), 'get_lock(1)', RELEASE_LOCK('b')";
  CHECK(names.apply(sql) ==
        "select get_lock(concat('p', sha2((concat('a', 1)), 224) ), 0), 'get_lock(1)', RELEASE_LOCK(concat('p', "
        "sha2(('b'), 224) ))");
  CHECK(names.hide(names.apply(sql)) == sql);
}

TEST_CASE("MySQL: the text of a query in the InnoDB status is not taken for a wait") {
  const StatusWaits waits = parse_status(
      "LATEST DETECTED DEADLOCK\n---TRANSACTION 1,\nLOCK WAIT 2 lock struct(s)\nMySQL thread id 5, OS\n"
      "LIST OF TRANSACTIONS FOR EACH SESSION:\n"
      "---TRANSACTION 8, ACTIVE\n2 lock struct(s)\nMariaDB thread id 6, OS\nselect '\nLOCK WAIT x\nMariaDB thread id "
      "6, '\n"
      "---TRANSACTION 9, ACTIVE\nLOCK WAIT 2 lock struct(s)\nMariaDB thread id 7, OS\nupdate t\nRECORD LOCKS space id "
      "5 lock_mode X waiting\n");
  CHECK(waits.waiters == ConnectionIds{7});
  CHECK(waits.on_rows == 1);
}

TEST_CASE("MySQL: URLs") {
  const Endpoint endpoint = parse_url("mysql://me:p@ss:%2F@[::1]:3307/app?sslMode=VERIFY_IDENTITY&connection_limit=5");
  CHECK(Texts{endpoint.user, endpoint.password, endpoint.host} == Texts{"me", "p@ss:/", "::1"});
  CHECK(endpoint.port == 3307);
  CHECK(endpoint.tls == Endpoint::Tls::verified);

  CHECK_FALSE(is_mysql_url("postgres://mysql/mysql"));
  CHECK_THROWS_AS(static_cast<void>(parse_url("mysql://me:123?x@host")), InputError);
}

TEST_CASE("MySQL: error numbers match the usual names of causes") {
  const auto matches = [](const char* pattern, const char* cause) {
    const std::optional<CausePattern> parsed = CausePattern::parse(pattern);
    return parsed && parsed->matches(cause);
  };

  for (const char* pattern : {"deadlock", "1213", "40001", "40"}) CHECK(matches(pattern, "1213"));
  CHECK_FALSE(matches("unique", "1452"));
  CHECK(kind_of_cause("1213") == CauseKind::fault);
  CHECK(kind_of_cause("1020") == CauseKind::retryable);
}

}  // namespace
}  // namespace isoprobe::mysql
