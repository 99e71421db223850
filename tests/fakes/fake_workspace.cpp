#include "tests/fakes/fake_workspace.hpp"

#include "drivers/postgres/sql/dialect.hpp"

namespace isoprobe {

void FakeWorkspace::send(std::size_t session, const std::string& sql) {
  replies_[session].clear();
  for (const Span span : postgres::dialect().split(sql)) {
    log.push_back(std::to_string(session + 1) + ": " + sql.substr(span.begin, span.end - span.begin));

    Reply& reply = replies_[session].emplace_back();
    if (const auto error = errors.find(log.size()); error != errors.end()) {
      reply.error = error->second;
      return;
    }
    reply.tag = "SELECT 1";
    reply.columns = {{"n", 0}};
    reply.rows = {{"1"}};
  }
}

bool FakeWorkspace::holds(const std::string& condition) {
  const std::set<std::string> words = postgres::dialect().words(condition);
  return !words.contains("false") && !words.contains("null");
}

}  // namespace isoprobe
