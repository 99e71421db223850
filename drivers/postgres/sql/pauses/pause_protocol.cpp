#include "drivers/postgres/sql/pauses/pause_protocol.hpp"

#include <fmt/format.h>

#include <map>

#include "drivers/postgres/sql/parse/tokens.hpp"

namespace isoprobe::postgres {
namespace {

/// The first keys of the gates' advisory locks.
constexpr int first_gate = 0x69736F41;   // "isoA"
constexpr int second_gate = 0x69736F42;  // "isoB"

/// A site is written as the letter of its kind, in the order of Site::Kind, and its name.
constexpr std::string_view kind_letters = "lowr";

/// The setting is an array: the last pass, whether to stop at every pass, and then for each armed site its text, the
/// passes to stop at, and the passes so far. A null site is the sign of a rollback.
///
/// Each gate is taken in a subtransaction that is rolled back, so not even a cancel can leave a lock in the session.
constexpr const char* pause_function = R"(
create or replace function {function}(site text, row_key text) returns boolean
language plpgsql volatile parallel unsafe cost 1 as $pause$
declare
  setting text := pg_catalog.current_setting('isoprobe.pauses', true);
  state text[];
  slot int;
  stops boolean := false;
  gate int;
begin
  if setting is null or setting = '' then return false; end if;
  state := setting::text[];

  if site is null then
    state[2] := 'every';
  elsif state[1] = site || row_key then
    return false;
  else
    state[1] := site || row_key;
    slot := pg_catalog.array_position(state, site, 3);
    if slot is not null then
      state[slot + 2] := (state[slot + 2]::int + 1)::text;
      stops := state[2] = 'every' or pg_catalog.strpos(state[slot + 1], ',' || state[slot + 2] || ',') > 0;
    end if;
    raise info using errcode = '{code}', message = case when stops then '!' else '.' end || site;
  end if;
  setting := pg_catalog.set_config('isoprobe.pauses', state::text, false);
  if not stops then return false; end if;

  foreach gate in array array[{first_gate}, {second_gate}] loop
    begin
      setting := pg_catalog.set_config('lock_timeout', '0', true);
      perform pg_catalog.pg_advisory_xact_lock_shared(gate, pg_catalog.pg_backend_pid());
      raise sqlstate '{code}';
    exception when sqlstate '{code}' then
    end;
  end loop;
  return false;
end $pause$;
grant execute on function {function}(text, text) to public)";

std::string site_text(const PauseSite& site) { return kind_letters[static_cast<std::size_t>(site.kind)] + site.name; }

std::string array_element(std::string_view text) {
  std::string element = "\"";
  for (const char c : text) {
    if (c == '"' || c == '\\') element += '\\';
    element += c;
  }
  return element + '"';
}

std::string gate_statement(std::string_view action, int gate, int pid) {
  return fmt::format("select pg_catalog.pg_advisory_{}({}, {});", action, gate, pid);
}

}  // namespace

std::string PauseCalls::at(const PauseSite& site, const std::string& row_key) const {
  return call(quote(site_text(site)), row_key);
}

std::string PauseCalls::after_rollback() const { return call("null", "null"); }

std::string PauseCalls::call(const std::string& site, const std::string& row_key) const {
  if (function_.empty()) return "pg_catalog.pg_is_in_recovery()";
  return fmt::format("{}({}, {})", function_, site, row_key);
}

std::string PauseCalls::definition() const {
  return fmt::format(pause_function, fmt::arg("function", function_), fmt::arg("code", pass_report_code),
                     fmt::arg("first_gate", first_gate), fmt::arg("second_gate", second_gate));
}

std::string arming_statement(const std::vector<PausePoint>& stops, bool every_pass) {
  std::map<PauseSite, std::string> passes;
  for (const PausePoint& stop : stops) passes[stop.site] += fmt::format("{},", stop.pass);

  std::string state = every_pass ? "{null,every" : "{null,counted";
  for (const auto& [site, numbers] : passes) {
    state += fmt::format(",{},\",{}\",0", array_element(site_text(site)), numbers);
  }
  return "set isoprobe.pauses = " + quote(state + "}");
}

std::string disarming_statement() { return "set isoprobe.pauses = ''"; }

std::optional<PassReport> read_pass_report(std::string_view message) {
  if (message.size() < 2 || (message[0] != '!' && message[0] != '.')) return std::nullopt;

  const std::size_t kind = kind_letters.find(message[1]);
  if (kind == std::string_view::npos) return std::nullopt;
  return PassReport{{static_cast<PauseSite::Kind>(kind), std::string(message.substr(2))}, message[0] == '!'};
}

std::string shut_gate(int pid) { return gate_statement("lock", first_gate, pid); }

std::string open_gate(int pid) { return gate_statement("unlock", first_gate, pid); }

std::string turn_gates(int pid) {
  return gate_statement("lock", second_gate, pid) + open_gate(pid) + shut_gate(pid) +
         gate_statement("unlock", second_gate, pid);
}

}  // namespace isoprobe::postgres
