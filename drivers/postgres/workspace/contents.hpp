#pragma once

#include <optional>
#include <string>

#include "drivers/postgres/workspace/rows.hpp"

namespace isoprobe::postgres {

/// What a scratch space holds: it runs a fixture's setup, and returns to that state by the cheapest sound way.
class Contents {
 public:
  Contents(const ServerFacts& facts, std::string schema, std::string settings)
      : facts_(facts), schema_name_(std::move(schema)), settings_(std::move(settings)) {}

  /// Runs the setup unless the last fixture had the same one.
  void load(SessionPool& pool, const Fixture& fixture);
  /// Readies the tables for one use. True if they are fresh from the setup.
  bool reset(SessionPool& pool, Reset start);
  /// Runs `query`, if there is one, reads the tables, and in the same round trip readies them again if it can.
  [[nodiscard]] Ending finish(SessionPool& pool, const std::string& query);
  /// Empties the space.
  void wipe(SessionPool& pool);
  /// Something has left an unknown number of dead rows in the tables.
  void crowd();
  /// Something may have changed the schema.
  void forget();

  [[nodiscard]] const Schema& schema() const { return schema_; }
  [[nodiscard]] const Tables& initial() const { return initial_; }
  [[nodiscard]] bool ages() const { return ages_; }
  [[nodiscard]] const std::set<std::string>& generated_cells() const { return generated_cells_; }

 private:
  enum class State { fresh, restored, used, unknown };

  void set_up(SessionPool& pool);
  void rebuild(SessionPool& pool);
  bool restore(SessionPool& pool);
  bool truncate(SessionPool& pool);
  [[nodiscard]] bool has_room() const;
  Tables read_tables(SessionPool& pool);
  Tables tables_from(std::vector<Reply> replies);
  Tables read_changed_tables(SessionPool& pool);

  const ServerFacts& facts_;
  std::string schema_name_;
  std::string settings_;
  std::vector<ScriptStatement> setup_;
  bool loaded_ = false;
  bool seeded_ = false;
  bool steps_define_ = false;
  bool restorable_ = false;
  bool may_age_ = false;
  bool ages_ = false;
  bool setup_varies_ = false;   ///< Its text says that it may give other rows each time.
  bool setup_repeats_ = false;  ///< It does not, and has given the same rows twice.
  Schema schema_;
  Tables initial_;
  std::set<std::string> generated_cells_;
  std::string restore_;
  std::string statistics_;                      ///< What the planner knows of the tables after the setup.
  std::optional<bool> may_truncate_;            ///< Whether truncating and refilling them has left that as it is.
  bool oversized_ = false;                      ///< The rows of the setup do not fit in a page as it is.
  std::optional<std::string> wipe_ = "select";  ///< Nothing if it must be worked out anew.
  State state_ = State::unknown;
  std::size_t setups_ = 0;
  std::size_t restores_ = 0;  ///< Since the last setup.
  bool crowded_ = false;      ///< Another run might not fit in each table's first page.
};

}  // namespace isoprobe::postgres
