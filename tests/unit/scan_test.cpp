#include <doctest/doctest.h>

#include <string>

#include "drivers/source_line.hpp"
#include "runner/scan/routes.hpp"
#include "runner/scan/secrets.hpp"
#include "runner/text/phrases.hpp"

namespace isoprobe {
namespace {

std::string masked_after(const HttpExchange& exchange, const std::string& text) {
  Secrets secrets;
  secrets.add_those_of(exchange);
  return secrets.masked(text);
}

TEST_CASE("a password is masked however a request carries it") {
  for (const char* body : {R"({"password": "hunter two"})", R"({"password": {"new": "hunter two"}})",
                           R"json({"query": "mutation { set(password: \"hunter two\") }"})json",
                           "name=Ann Lee&user%5Bpassword%5D=hunter+two",
                           "--x\r\nContent-Disposition: form-data; name=\"pwd\"\r\n\r\nhunter two\r\n--x--"}) {
    CAPTURE(body);
    CHECK(masked_after({"POST", "/", {}, body}, "set p = 'hunter two', n = 'Ann Lee'") ==
          "set p = '<secret>', n = 'Ann Lee'");
  }
  CHECK(masked_after({"GET", "/", {{"Authorization", "Basic YW5uOmh1bnRlciB0d28="}}}, "ann, hunter two") ==
        "ann, <secret>");
  CHECK(masked_after({"GET", "/?api_key=abc"}, "abcd abc 'abc'") == "abcd abc '<secret>'");
}

TEST_CASE("a token is masked also in part") {
  const std::string token = "k3J9xQ2mVb7LpZ0aYt5WcR8n";
  const HttpExchange exchange{"GET", "/", {{"Cookie", "theme=x; sid=s%3A" + token + ".signature"}}};
  CHECK(masked_after(exchange, "sid = " + token) == "sid = <secret>");
  CHECK(masked_after(exchange, shortened(token, 12)) == "<secret>");
  CHECK(masked_after(exchange, "CustomerOrderLineAttributes.t = cKyTYsbnhFJVvfXUrpcGCuYg") ==
        "CustomerOrderLineAttributes.t = <secret>");
}

TEST_CASE("a route has no ids, and names the operation of a single path") {
  CHECK(route_of({"POST", "/api/teams/12/codes/WELCOME/redeem?x=1"}, {"welcome"}) ==
        "POST /api/teams/*/codes/*/redeem");
  CHECK(route_of({"POST", "/graphql", {}, R"json({"query": "mutation { pay(id: 3) { ok } }"})json"}, {}) ==
        "POST /graphql pay");
  CHECK(route_of({"POST", "/rpc", {}, R"({"jsonrpc": "2.0", "method": "pay", "params": [3]})"}, {}) == "POST /rpc pay");
  CHECK(route_of({"POST", "/a", {}, "[1, "}, {}) == "POST /a");
}

TEST_CASE("only a whole comment of a hook is taken off") {
  std::string sql = "select 1\n/*isoprobe 612e70790a370a66*/";
  CHECK(take_hook_comment(sql) == Callers{{"a.py", 7, "f"}});
  CHECK(sql == "select 1");
  for (std::string other :
       {"select 1\n/*isoprobe 6*/", "select 1\n/*isoprobe */", "select '\n/*isoprobe 610a370a66*/'"})
    CHECK(take_hook_comment(other).empty());
}

TEST_CASE("comments of other tools give a line only if they name a file") {
  CHECK(read_source_comment("/*file='a.py',func_name='f',line='3'*/") == SourceLine{"a.py", 3, "f"});
  CHECK(read_source_comment("/*source_location='app%2Fa.rb%3A3%3Ain%20%27f%27'*/") == SourceLine{"app/a.rb", 3, "f"});
  CHECK_FALSE(read_source_comment("/*controller='a',line='3'*/"));
  CHECK_FALSE(read_source_comment("/* note: slow */"));
}

}  // namespace
}  // namespace isoprobe
