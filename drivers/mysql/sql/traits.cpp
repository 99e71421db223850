#include "drivers/mysql/sql/traits.hpp"

#include <algorithm>
#include <initializer_list>

namespace isoprobe::mysql {

Traits traits_of(const std::set<std::string>& words) {
  const auto has_any = [&](std::initializer_list<const char*> names) {
    return std::any_of(names.begin(), names.end(), [&](const char* name) { return words.contains(name); });
  };
  Traits::Evidence seen;

  // On older servers, a TIMESTAMP column takes the time of each write without being told to.
  seen.reads_clock =
      has_any({"now", "sysdate", "curdate", "curtime", "current_timestamp", "current_time", "current_date", "localtime",
               "localtimestamp", "utc_timestamp", "utc_time", "utc_date", "unix_timestamp", "timestamp"});
  seen.reads_running_clock = has_any({"sysdate"});
  seen.names_short_times = has_any({"microsecond", "second", "minute", "sleep", "unix_timestamp"});
  seen.draws_random = has_any({"rand"});
  seen.generates_ids =
      has_any({"uuid", "uuid_short", "uuid_v4", "uuid_v7", "sys_guid", "random_bytes", "connection_id"});
  seen.folds_values =
      has_any({"select", "insert", "update", "replace"}) &&
      has_any({"md5", "sha", "sha1", "sha2", "crc32", "date_format", "extract", "concat", "concat_ws", "format"});
  seen.sorts_values = has_any({"order", "min", "max", "least", "greatest"});

  seen.takes_session_locks = has_any({"get_lock", "unlock"}) || (has_any({"lock"}) && has_any({"tables", "write"}));
  seen.sets_timeouts = has_any({"get_lock", "wait", "innodb_lock_wait_timeout", "lock_wait_timeout",
                                "max_statement_time", "max_execution_time"});
  seen.uses_server_state = has_any({"get_lock", "locked", "information_schema", "performance_schema"});

  seen.sets_level = has_any({"isolation", "tx_isolation", "transaction_isolation"});
  seen.sees_level = has_any({"tx_isolation", "transaction_isolation", "show"});
  seen.names_serializable = has_any({"serializable"});
  return Traits(seen);
}

}  // namespace isoprobe::mysql
