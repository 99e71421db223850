#include "runner/scenario/migrations/folder.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <fstream>
#include <sstream>
#include <string_view>
#include <system_error>
#include <tuple>

#include "drivers/fault.hpp"
#include "drivers/limits.hpp"
#include "runner/text/source.hpp"
#include "runner/text/unicode.hpp"

namespace isoprobe {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view decimal_digits = "0123456789";

/// Numbers of any length, in numeric order: each has its count of digits first.
using MigrationVersion = std::vector<std::pair<std::size_t, std::string>>;

/// The numbers that `name` begins with, which `separators` stand between.
MigrationVersion version_of(std::string_view name, std::string_view separators) {
  MigrationVersion version;
  while (true) {
    const std::size_t length = std::min(name.find_first_not_of(decimal_digits), name.size());
    if (length == 0) break;

    const std::size_t zeros = std::min(name.find_first_not_of('0'), length);
    version.emplace_back(length - zeros, name.substr(zeros, length - zeros));
    if (length == name.size() || separators.find(name[length]) == std::string_view::npos) break;
    name.remove_prefix(length + 1);
  }

  // 1.0 is 1.
  while (version.size() > 1 && version.back().first == 0) version.pop_back();
  return version;
}

struct Migration {
  enum class Kind {
    baseline,    ///< Flyway's B, or a checkpoint of Atlas: it stands for all versions up to its own.
    versioned,   ///< Flyway's V.
    numbered,    ///< Any other tool's.
    repeatable,  ///< Flyway's R, which come last.
    callback,    ///< Flyway's, which is named after its event.
    undoing,
    unnumbered,
  };

  fs::path path;
  std::string name;
  Kind kind = Kind::unnumbered;
  MigrationVersion version;

  [[nodiscard]] auto rank() const { return std::tuple(kind == Kind::repeatable, version, name); }
};
using MigrationKind = Migration::Kind;

/// `path` is relative to the folder of migrations.
bool is_undo_file(const fs::path& folder, const fs::path& path) {
  const std::string file = lower(path.filename().string());
  for (const std::string word : {"down", "undo", "rollback", "revert"}) {
    const auto is_word = [&](const fs::path& part) { return lower(part.stem().string()) == word; };
    if (std::any_of(path.begin(), path.end(), is_word) || file.find("." + word + ".") != std::string::npos) return true;
  }

  // By itself, 3_scale_down.sql is a migration like any other.
  const std::string text = path.string();
  std::error_code ignored;
  constexpr std::string_view ending = "down.sql";
  return text.ends_with(ending) &&
         fs::exists(folder / (text.substr(0, text.size() - ending.size()) + "up.sql"), ignored);
}

/// "afterMigrate" for afterMigrate__grants.sql; empty unless the name is like that of a callback.
std::string callback_event(const std::string& file) {
  std::string event = file.substr(0, std::min(file.find("__"), file.find('.')));
  for (const std::string start : {"before", "after"}) {
    if (event.starts_with(start) && std::isupper(static_cast<unsigned char>(event[start.size()])) != 0) return event;
  }
  return event == "createSchema" ? event : "";
}

bool is_atlas_checkpoint(const fs::path& path) {
  std::ifstream file(path);
  for (std::string line; std::getline(file, line) && line.find("--") != std::string::npos;) {
    if (line.find("-- atlas:checkpoint") != std::string::npos) return true;
  }
  return false;
}

/// Diesel drops the dashes of a date, and compares the rest as text: it has written both 20160815 and 2017-08-31.
MigrationVersion diesel_version(const std::string& name) {
  constexpr std::size_t digits_of_date = 8;
  std::string digits = name.substr(0, name.find_first_not_of("0123456789-"));
  std::erase(digits, '-');
  return digits.size() < digits_of_date ? version_of(name, ".-") : MigrationVersion{{SIZE_MAX, digits}};
}

Migration migration_at(const fs::path& folder, const fs::path& path) {
  // Prisma and Diesel name a folder, and not its file.
  const std::string file = path.filename().string();
  const bool is_named_by_folder = file == "migration.sql" || file == "up.sql";
  const std::string name = is_named_by_folder ? path.parent_path().filename().string() : file;
  if (is_undo_file(folder, path.lexically_relative(folder))) return {path, name, MigrationKind::undoing, {}};
  if (!callback_event(file).empty()) return {path, name, MigrationKind::callback, {}};
  // Prisma sorts by name alone, so that 10_b comes before 2_a.
  if (file == "migration.sql") return {path, name, MigrationKind::numbered, {}};

  if (name.starts_with("R__")) return {path, name, MigrationKind::repeatable, {}};
  const MigrationVersion after_letter = version_of(std::string_view(name).substr(1), "._");
  if (!after_letter.empty() && name[0] == 'V') return {path, name, MigrationKind::versioned, after_letter};
  if (!after_letter.empty() && name[0] == 'B') return {path, name, MigrationKind::baseline, after_letter};
  if (!after_letter.empty() && name[0] == 'U') return {path, name, MigrationKind::undoing, {}};

  const MigrationVersion version = file == "up.sql" ? diesel_version(name) : version_of(name, ".-");
  if (version.empty()) return {path, name, MigrationKind::unnumbered, {}};
  return {path, name, is_atlas_checkpoint(path) ? MigrationKind::baseline : MigrationKind::numbered, version};
}

std::vector<Migration> sql_files_under(const fs::path& folder) {
  std::vector<Migration> found;
  std::error_code error;
  for (fs::recursive_directory_iterator entry(folder, error), end; !error && entry != end; entry.increment(error)) {
    const fs::path& path = entry->path();
    if (path.filename().string().starts_with('.')) {
      entry.disable_recursion_pending();
    } else if (lower(path.extension().string()) == ".sql") {
      found.push_back(migration_at(folder, path));
    }
  }
  if (error) throw InputError(fmt::format("cannot read the folder {}: {}", folder.string(), error.message()));
  return found;
}

/// Leaves the latest baseline, and no version that it stands for. `migrations` are in order.
void apply_baseline(std::vector<Migration>& migrations) {
  const auto is_baseline = [](const Migration& migration) { return migration.kind == MigrationKind::baseline; };
  const auto latest = std::find_if(migrations.rbegin(), migrations.rend(), is_baseline);
  if (latest == migrations.rend()) return;

  const Migration baseline = *latest;
  std::erase_if(migrations, [&](const Migration& migration) {
    const bool is_covered = migration.kind != MigrationKind::repeatable && migration.version <= baseline.version;
    return is_covered && migration.path != baseline.path;
  });
}

void refuse_unclear_order(const std::vector<Migration>& migrations) {
  const char* advice = "so its place among the migrations is unknown; list the files in 'setup_file' instead";
  for (std::size_t i = 0; i < migrations.size(); ++i) {
    const Migration& migration = migrations[i];
    if (migration.kind == MigrationKind::unnumbered && migrations.size() > 1) {
      throw InputError(fmt::format("{} has no version in its name, {}", migration.path.string(), advice));
    }

    // One of the two may undo the other.
    const bool shares_version = i > 0 && !migration.version.empty() && migration.version == migrations[i - 1].version;
    if (shares_version) {
      throw InputError(
          fmt::format("{} has the version of {}, {}", migration.path.string(), migrations[i - 1].name, advice));
    }
  }
}

/// The migrations, with the callbacks where `flyway migrate` runs them. Those of other commands and of errors never
/// run.
std::vector<fs::path> with_callbacks(const std::vector<Migration>& migrations,
                                     const std::vector<Migration>& callbacks) {
  std::vector<fs::path> paths;
  const auto call = [&](std::initializer_list<const char*> events) {
    for (const char* event : events) {
      for (const Migration& callback : callbacks) {
        if (callback_event(callback.name) == event) paths.push_back(callback.path);
      }
    }
  };
  const auto migrate = [&](bool repeatables) {
    for (const Migration& migration : migrations) {
      if ((migration.kind == MigrationKind::repeatable) != repeatables) continue;
      call({"beforeEachMigrate"});
      paths.push_back(migration.path);
      call({"afterEachMigrate"});
    }
  };

  call({"beforeEachMigrateStatement", "afterEachMigrateStatement"});
  if (!paths.empty()) {
    throw InputError(fmt::format("{} is to run for each statement, which isoprobe cannot do; use a dump of the schema",
                                 paths.front().string()));
  }
  call({"afterConnect", "beforeValidate", "afterValidate", "beforeMigrate"});
  migrate(/*repeatables=*/false);
  call({"afterVersioned"});
  if (migrations.back().kind == MigrationKind::repeatable) call({"beforeRepeatables"});
  migrate(/*repeatables=*/true);
  call({"afterMigrateApplied", "afterMigrate", "afterMigrateOperationFinish"});
  return paths;
}

/// Sqitch's order is that of its plan. A change that comes again later has been reworked, and its first script is kept
/// under the name of a tag between the two.
std::vector<fs::path> sqitch_scripts(const fs::path& plan, const fs::path& scripts) {
  const Source source = Source::read(plan, limits::file_bytes);
  std::vector<std::string> entries;
  std::istringstream lines(source.text());
  for (std::string line, entry; std::getline(lines, line);) {
    if (!(std::istringstream(line) >> entry) || entry.starts_with('%') || entry.starts_with('#')) continue;
    if (entry.starts_with('-'))
      throw InputError(fmt::format("{} reverts a change; use a dump of the schema", plan.string()));
    if (entry == "+") std::istringstream(line.substr(line.find('+') + 1)) >> entry;
    entries.push_back(entry.substr(entry.starts_with('+') ? 1 : 0));
  }

  std::vector<fs::path> paths;
  for (auto change = entries.begin(); change != entries.end(); ++change) {
    if (change->starts_with('@')) continue;
    const auto rework = std::find(std::next(change), entries.end(), *change);
    const auto names_script = [&](const std::string& tag) {
      return tag.starts_with('@') && fs::exists(scripts / (*change + tag + ".sql"));
    };
    const auto tag = std::find_if(change, rework, names_script);
    if (rework != entries.end() && tag == rework)
      throw InputError(fmt::format("{} reworks {}, and its earlier script is missing", plan.string(), *change));
    paths.push_back(scripts / (*change + (rework == entries.end() ? "" : *tag) + ".sql"));
  }
  return paths;
}

}  // namespace

std::vector<fs::path> migrations_in(const fs::path& folder) {
  std::error_code ignored;
  const fs::path plan = "sqitch.plan";
  if (fs::exists(folder / plan, ignored)) return sqitch_scripts(folder / plan, folder / "deploy");
  if (fs::equivalent(folder, folder / "../deploy", ignored) && fs::exists(folder / ".." / plan, ignored))
    return sqitch_scripts(folder / ".." / plan, folder);

  std::vector<Migration> files = sql_files_under(folder);
  std::sort(files.begin(), files.end(), [](const auto& a, const auto& b) { return a.rank() < b.rank(); });
  std::vector<Migration> migrations;
  std::vector<Migration> callbacks;
  for (Migration& file : files) {
    if (file.kind != MigrationKind::undoing)
      (file.kind == MigrationKind::callback ? callbacks : migrations).push_back(std::move(file));
  }
  if (migrations.empty()) throw InputError(fmt::format("the folder {} has no .sql migrations", folder.string()));

  apply_baseline(migrations);
  refuse_unclear_order(migrations);
  return with_callbacks(migrations, callbacks);
}

}  // namespace isoprobe
