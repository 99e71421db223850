#pragma once

#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "drivers/postgres/server.hpp"
#include "runner/report/formats.hpp"
#include "runner/strategy/strategy.hpp"

namespace isoprobe {

enum class Exit { ok = 0, differs = 1, bad_input = 2, not_judged = 3 };

struct Output {
  const Format* format = nullptr;
  std::string path;  ///< Empty for standard output.
};

struct Arguments {
  std::string command;
  std::vector<std::string> paths;
  std::vector<postgres::Address> servers;  ///< In the order given; the default one if none is.
  bool has_dsn = false;
  std::vector<const Strategy*> strategies;
  std::vector<Output> outputs;
  ServerOptions server_options;
  std::optional<Shard> shard;
  std::string expected;
  std::string save;
  std::string destination;  ///< --output of `spec` and `import`, which have no formats.
  std::size_t jobs = 1;
  std::uint64_t seed = 1;
  std::uint64_t count = 200;
  std::uint64_t max_orders = 0;
  bool update_expected = false;
  bool fail_on_anomaly = false;
  bool verbose = false;
  bool diff = false;
};

/// The arguments, or the text that --help or --version asks for. Throws InputError.
[[nodiscard]] std::variant<Arguments, std::string> parse_arguments(const std::vector<std::string>& words);

}  // namespace isoprobe
