#pragma once

#include <optional>
#include <string>

namespace isoprobe::mysql {

/// Where a server is, and who we are there.
struct Endpoint {
  enum class Tls { off, if_offered, required, verified };

  std::string host = "localhost";
  unsigned port = 0;   ///< Zero for the default.
  std::string socket;  ///< If there is one, `host` and `port` play no part.
  std::string user;
  std::string password;
  Tls tls = Tls::if_offered;
  std::string tls_authority;    ///< Files: that of the certificates to trust,
  std::string tls_certificate;  ///< and our own, with its key.
  std::string tls_key;
  std::optional<bool> snapshot_isolation;  ///< MariaDB's innodb_snapshot_isolation. Nothing for the server's default.
};

/// Whether it starts like mysql://, mariadb://, mysql+pymysql:// or jdbc:mysql://.
[[nodiscard]] bool is_mysql_url(const std::string& text);

/// The database that it names plays no part. Throws InputError, which never quotes the URL.
[[nodiscard]] Endpoint parse_url(const std::string& url);

}  // namespace isoprobe::mysql
