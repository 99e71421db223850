#include "drivers/postgres/workspace/pauses/pause_plan.hpp"

#include <fmt/format.h>

#include <set>
#include <utility>

#include "drivers/postgres/connection/replies.hpp"
#include "drivers/postgres/sql/effects/routines.hpp"
#include "drivers/postgres/sql/parse/analysis.hpp"
#include "drivers/postgres/sql/pauses/plpgsql_pauses.hpp"
#include "drivers/postgres/sql/pauses/statement_pauses.hpp"
#include "drivers/postgres/workspace/catalog/routine_queries.hpp"

namespace isoprobe::postgres {
namespace {

/// `definition` is from pg_get_functiondef, where the body comes last.
std::string with_body(const std::string& definition, const std::string& body) {
  const Tokens tokens = code_tokens(definition);
  Edits edits;
  if (!tokens.empty()) edits.replace(tokens.back(), quote(body));
  return edits.applied_to(definition);
}

/// The pause is the condition of a trigger that so never fires. Its function could be any.
std::string delete_trigger(const std::string& table, const char* each, const std::string& pause) {
  return fmt::format(
      "create trigger isoprobe_pause_{1} before delete on {0} for each {1} when ({2}) "
      "execute procedure pg_catalog.suppress_redundant_updates_trigger(); "
      "alter table {0} enable always trigger isoprobe_pause_{1}",
      table, each, pause);
}

class PausePlanner {
 public:
  explicit PausePlanner(ConnectedScratch& space)
      : space_(space),
        plan_{{PauseCalls(space.scratch().schema()), {}, space.resetter().schema().catalog.hidden_calls}, "", {}} {}

  PausePlan run() {
    const ServerFacts& facts = space_.facts();
    // In a database of the user's, nothing outside the scratch schema is ours to change.
    const std::string ours =
        facts.scratch_databases ? users_schemas : "n.nspname = " + quote(space_.scratch().schema());
    const char* is_routine = facts.version.major >= 11 ? "p.prokind in ('f', 'p')" : "not p.proisagg";

    for (const Row& row : rows(acting_functions_query)) plan_.context.acting_functions.insert(cell_text(row.front()));
    for (const Row& row : rows(fmt::format(routines_query::sql, ours, is_routine))) add_routine(row);
    for (const Row& row : rows(fmt::format(relations_query::sql, ours))) add_relation(row);
    write_frame();

    if (!accepts(all_changes())) drop_refused_changes();
    plan_.install_sql = opening_ + all_changes() + closing_;
    return std::move(plan_);
  }

 private:
  /// The SQL that puts pauses into one of the plan's objects.
  struct Change {
    std::size_t object = 0;
    std::string phrase;  ///< "the table t"
    std::string sql;
  };

  std::vector<Row> rows(const std::string& sql) {
    return space_.pool().query(sql, "cannot read the catalog").at(0).rows;
  }

  void add_change(const std::string& phrase, const std::string& sql) {
    changes_.push_back({plan_.objects.size() - 1, phrase, "; " + sql});
  }

  void add_routine(const Row& row) {
    namespace cell = routines_query;
    const std::string name = cell_text(row[cell::name]);
    const std::string language = cell_text(row[cell::language]);
    const std::string extension = cell_text(row[cell::extension]);
    const std::string body = cell_text(row[cell::body]);
    const bool is_volatile = row[cell::is_volatile] == "t";
    if (is_harmless_extension(extension)) return;

    if (row[cell::runs_unnamed] == "t") plan_.objects.emplace_back().words = {name};
    Reachable& routine = plan_.objects.emplace_back();
    routine.name = name;
    routine.words = reaching_words(row[cell::definition].value_or(body));

    const bool is_readable = language == "sql" || language == "plpgsql";
    if (is_readable && is_volatile) return add_pauses_to_routine(row, routine);

    // What is not volatile sees one snapshot and writes nothing, but it can call what does.
    const bool is_compiled = language == "c" || language == "internal";
    if (!is_compiled && (!is_readable || catches_errors(body))) plan_.hides_rollbacks = true;
    if (!is_volatile) return;

    routine.unreached.insert(fmt::format("the function {}, which is in {}", name, is_compiled ? "C" : language));
    routine.commits = routine.words.contains("commit") || routine.words.contains("rollback");
  }

  static bool catches_errors(const std::string& body) { return has_pair(code_tokens(body), "exception", "when"); }

  void add_pauses_to_routine(const Row& row, Reachable& routine) {
    namespace cell = routines_query;
    const std::string body = cell_text(row[cell::body]);
    const std::string definition = cell_text(row[cell::definition]);
    const std::string phrase = "the function " + routine.name;

    if (body.empty()) return add_parsed_routine(code_tokens(definition), phrase, routine);

    const auto pause_body = row[cell::language] == "sql" ? pause_sql_body : pause_plpgsql_body;
    PausedText paused = pause_body(body, routine.name, plan_.context);
    routine.unreached = unpaused_creations(body);
    routine.unreached.merge(paused.unreached);
    if (may_take_several_locks(body)) routine.unreached.insert("the locks that one statement takes in " + routine.name);
    routine.commits = paused.commits;
    routine.runs_dynamic_sql = paused.runs_dynamic_sql;
    if (paused.text == body) return;

    if (row[cell::extension]) {
      routine.unreached = {
          fmt::format("{}, which belongs to the extension {}", phrase, cell_text(row[cell::extension]))};
      if (catches_errors(body)) plan_.hides_rollbacks = true;
      return;
    }

    // A pause changes a setting, which no part of a parallel plan may do.
    const std::string serial = fmt::format("; alter function {} parallel unsafe", cell_text(row[cell::signature]));
    add_change(phrase, with_body(definition, paused.text) + (row[cell::is_parallel] == "t" ? serial : ""));
  }

  /// BEGIN ATOMIC or RETURN: the server keeps only the parsed body, and prints it as part of `definition`.
  void add_parsed_routine(const Tokens& definition, const std::string& phrase, Reachable& routine) const {
    std::size_t begin = 0;
    while (begin < definition.size() && !is_any(definition[begin], {"atomic", "return"})) ++begin;
    while (begin < definition.size() && is_any(definition[begin], {"atomic", "return", "select"})) ++begin;

    const bool acts = plan_.context.may_act(TokenRange(definition).subspan(begin));
    if (acts) routine.unreached.insert(phrase + ", whose body is not a string (BEGIN ATOMIC or RETURN)");
  }

  void add_relation(const Row& row) {
    namespace cell = relations_query;
    const std::string table = cell_text(row[cell::sql_name]);
    const std::string kind = cell_text(row[cell::kind]);
    const std::string run_by_reads = cell_text(row[cell::run_by_reads]);

    Reachable& relation = plan_.objects.emplace_back();
    relation.name = cell_text(row[cell::name]);
    relation.words = reaching_words(run_by_reads);
    relation.writing_words = reaching_words(cell_text(row[cell::run_by_writes]));
    if (kind == "f") relation.unreached.insert("the foreign table " + table);
    if (has_locking_clause(code_tokens(run_by_reads))) {
      relation.unreached.insert(
          fmt::format("the rows that {} {} locks", kind == "v" ? "the view" : "a rule or policy of", table));
    }
    const auto storage = space_.resetter().schema().storage.find(table);
    const bool is_never_written =
        storage != space_.resetter().schema().storage.end() && !storage->second.tracked && !storage->second.logged;
    if ((kind != "r" && kind != "p") || is_never_written) return;

    const PauseCalls& pause = plan_.context.pause;
    std::string sql = delete_trigger(table, "statement", pause.at(before_first_lock()));
    if (kind == "r") {
      // An upsert checks a row twice, and the key makes that one pass.
      const std::string key = row[cell::key_columns] ? "row(" + cell_text(row[cell::key_columns]) + ")::text" : "null";
      sql += fmt::format("; {}; alter table {} add constraint isoprobe_pause check (not {}) no inherit not valid",
                         delete_trigger(table, "row", pause.at({PauseSite::Kind::after_lock, table})), table,
                         pause.at({PauseSite::Kind::before_write, table}, key));
    }
    add_change("the table " + table, sql);
  }

  /// What comes before and after the changes.
  void write_frame() {
    const std::string schema = space_.scratch().schema();
    if (space_.facts().scratch_databases) {
      for (const Row& row : rows(event_triggers_query::sql)) {
        opening_ += cell_text(row[event_triggers_query::disable]);
        closing_ += cell_text(row[event_triggers_query::enable]);
      }
      // The setup may have dropped it.
      opening_ += fmt::format("create schema if not exists {}; ", schema);
    }

    // The scenario's roles call the function by its name.
    if (space_.facts().throwaway) opening_ += fmt::format("grant usage on schema {} to public; ", schema);
    opening_ += plan_.context.pause.definition();
  }

  [[nodiscard]] std::string all_changes() const {
    std::string sql;
    for (const Change& change : changes_) sql += change.sql;
    return sql;
  }

  bool accepts(const std::string& changes) {
    const bool failed = space_.pool().control("begin; " + opening_ + changes).error.has_value();
    space_.pool().query("rollback", "cannot try out the pauses");
    return !failed;
  }

  void drop_refused_changes() {
    std::erase_if(changes_, [this](const Change& change) {
      if (accepts(change.sql)) return false;

      Reachable& object = plan_.objects[change.object];
      object.unreached = {change.phrase + ", which the server refused with pauses in it"};
      if (object.words.contains("exception") || object.commits) plan_.hides_rollbacks = true;
      return true;
    });
  }

  ConnectedScratch& space_;
  PausePlan plan_;
  std::vector<Change> changes_;
  std::string opening_;
  std::string closing_;
};

}  // namespace

PausePlan plan_pauses(ConnectedScratch& space) { return PausePlanner(space).run(); }

}  // namespace isoprobe::postgres
