#include "drivers/postgres/connection/replies.hpp"

#include "drivers/fault.hpp"
#include "drivers/postgres/connection/conninfo.hpp"

namespace isoprobe::postgres {

std::vector<Reply> checked(std::vector<Reply> replies, const std::string& what) {
  for (const Reply& reply : replies) {
    if (!reply.error) continue;

    const std::string prefix = what.empty() ? "" : what + ": ";
    const std::string code = reply.error->code.empty() ? "" : " (" + reply.error->code + ")";
    throw RunFault(prefix + one_line(reply.error->message) + code);
  }
  return replies;
}

std::string first_cell(const Reply& reply) {
  if (reply.rows.empty() || reply.rows.front().empty()) return "";
  return cell_text(reply.rows.front().front());
}

}  // namespace isoprobe::postgres
