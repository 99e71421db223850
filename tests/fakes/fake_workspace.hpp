#pragma once

#include <map>
#include <string>
#include <vector>

#include "drivers/workspace.hpp"

namespace isoprobe {

/// A workspace with no server and no tables, for the logic of a run and for injected faults. Every statement ends at
/// once and returns one row, (1), unless it is the one that is to fail.
class FakeWorkspace final : public Workspace, Setup, Sessions, Evaluator, Inspector {
 public:
  /// Each statement as "SESSION: SQL", with sessions from 1.
  std::vector<std::string> log;
  /// Errors by the number of the statement in the log, from 1.
  std::map<std::size_t, SqlError> errors;

  void claim_server(bool /*alone*/) override {}
  void release_server() override {}
  [[nodiscard]] bool is_connected() const override { return true; }
  void recover() override {}

  [[nodiscard]] Setup& setup() override { return *this; }
  [[nodiscard]] Sessions& sessions() override { return *this; }
  [[nodiscard]] const WaitSupport& wait_support() const override { return wait_support_; }
  [[nodiscard]] Evaluator& evaluator() override { return *this; }
  [[nodiscard]] Inspector& inspector() override { return *this; }
  [[nodiscard]] Tracer* tracer() override { return nullptr; }
  [[nodiscard]] Interrupter* interrupter() override { return nullptr; }

 private:
  void load(const Fixture& fixture) override { replies_.resize(fixture.sessions); }
  bool reset(Reset /*how*/, std::optional<Level> /*level*/) override {
    log.clear();
    return true;
  }
  void forget_session_settings() override {}
  [[nodiscard]] const Catalog& catalog() const override { return catalog_; }
  [[nodiscard]] const Tables& initial() const override { return tables_; }
  [[nodiscard]] const Tables& untouched() const override { return initial(); }
  [[nodiscard]] bool goes_stale() const override { return false; }
  [[nodiscard]] const std::set<std::string>& generated_cells() const override { return generated_; }

  [[nodiscard]] std::size_t size() const override { return replies_.size(); }
  void send(std::size_t session, const std::string& sql) override;
  [[nodiscard]] SessionSet running() const override { return 0; }
  bool wait(SessionSet /*sessions*/, Duration /*limit*/) override { return true; }
  [[nodiscard]] std::vector<Reply> take(std::size_t session) override { return replies_[session]; }
  [[nodiscard]] WaitGraph blockers(SessionSet /*sessions*/) override { return WaitGraph(size()); }
  void cancel(std::size_t /*session*/) override {}

  /// A condition holds unless it has the word "false" or "null".
  [[nodiscard]] bool holds(const std::string& condition) override;
  [[nodiscard]] std::string literal(const Value& value, unsigned /*type*/) override { return value.value_or("null"); }
  [[nodiscard]] Ending finish(const std::string& /*condition*/) override { return {}; }
  [[nodiscard]] std::size_t notifications(std::size_t /*session*/) override { return 0; }
  [[nodiscard]] std::optional<SequenceStates> sequences() override { return SequenceStates(); }
  void set_sequences(const SequenceStates& /*states*/) override {}

  [[nodiscard]] Inspection inspect(const std::string& /*sql*/) override { return {std::nullopt, {{"n", 0}}, {}}; }
  [[nodiscard]] Inspection inspect_condition(const std::string& /*condition*/) override { return {}; }
  std::optional<SqlError> rehearse(const std::string& /*sql*/) override { return std::nullopt; }

  WaitSupport wait_support_;
  Catalog catalog_;
  Tables tables_;
  std::set<std::string> generated_;
  std::vector<std::vector<Reply>> replies_;  ///< By session.
};

}  // namespace isoprobe
