#include "drivers/mysql/workspace/workspace.hpp"

#include "drivers/mysql/workspace/evaluator.hpp"
#include "drivers/mysql/workspace/inspector.hpp"
#include "drivers/mysql/workspace/tracer.hpp"

namespace isoprobe::mysql {
namespace {

class MysqlWorkspace final : public Workspace {
 public:
  explicit MysqlWorkspace(const ServerFacts& facts) : scratch_(facts) {
    waits_.names_blockers = facts.wait_source != WaitSource::none;
    waits_.finds_deadlocks_at_once = true;
  }

  /// Workspaces share nothing here, not even the names of locks, so there is nobody to wait for.
  void claim_server(bool /*alone*/) override {
    if (!is_connected()) throw ServerFault("lost the connection to the server");
  }
  void release_server() override {}

  [[nodiscard]] bool is_connected() const override { return scratch_.is_connected(); }
  void recover() override { scratch_.reconnect(); }

  [[nodiscard]] Setup& setup() override { return setup_; }
  [[nodiscard]] Sessions& sessions() override { return scratch_.pool(); }
  [[nodiscard]] const WaitSupport& wait_support() const override { return waits_; }
  [[nodiscard]] Evaluator& evaluator() override { return evaluator_; }
  [[nodiscard]] Inspector& inspector() override { return inspector_; }
  [[nodiscard]] Tracer* tracer() override { return &tracer_; }
  [[nodiscard]] Interrupter* interrupter() override { return nullptr; }

 private:
  Scratch scratch_;
  WaitSupport waits_;
  MysqlSetup setup_{scratch_};
  MysqlEvaluator evaluator_{scratch_, setup_};
  MysqlInspector inspector_{scratch_, setup_};
  MysqlTracer tracer_{scratch_, setup_};
};

}  // namespace

std::unique_ptr<Workspace> open_workspace(const ServerFacts& facts) { return std::make_unique<MysqlWorkspace>(facts); }

}  // namespace isoprobe::mysql
