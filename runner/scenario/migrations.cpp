#include "runner/scenario/migrations.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <string_view>
#include <system_error>
#include <tuple>

#include "drivers/fault.hpp"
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
    baseline,    ///< Flyway's B: it stands for all versions up to its own.
    versioned,   ///< Flyway's V.
    numbered,    ///< Any other tool's.
    repeatable,  ///< Flyway's R, which come last.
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

bool is_undo_file(const std::string& file) {
  for (const std::string word : {"down", "undo", "rollback"}) {
    if (file == word + ".sql" || file.find("." + word + ".") != std::string::npos) return true;
  }
  return false;
}

Migration migration_at(const fs::path& path) {
  // Prisma and Diesel name a folder, and not its file.
  const std::string file = path.filename().string();
  const bool is_named_by_folder = file == "migration.sql" || file == "up.sql";
  const std::string name = is_named_by_folder ? path.parent_path().filename().string() : file;
  if (is_undo_file(file)) return {path, name, MigrationKind::undoing, {}};
  // Prisma sorts by name alone, so that 10_b comes before 2_a.
  if (file == "migration.sql") return {path, name, MigrationKind::numbered, {}};

  if (name.starts_with("R__")) return {path, name, MigrationKind::repeatable, {}};
  const MigrationVersion after_letter = version_of(std::string_view(name).substr(1), "._");
  if (!after_letter.empty() && name[0] == 'V') return {path, name, MigrationKind::versioned, after_letter};
  if (!after_letter.empty() && name[0] == 'B') return {path, name, MigrationKind::baseline, after_letter};
  if (!after_letter.empty() && name[0] == 'U') return {path, name, MigrationKind::undoing, {}};

  const MigrationVersion version = version_of(name, ".-");
  return {path, name, version.empty() ? MigrationKind::unnumbered : MigrationKind::numbered, version};
}

std::vector<Migration> sql_files_under(const fs::path& folder) {
  std::vector<Migration> found;
  std::error_code error;
  for (fs::recursive_directory_iterator entry(folder, error), end; !error && entry != end; entry.increment(error)) {
    const fs::path& path = entry->path();
    if (path.filename().string().starts_with('.')) {
      entry.disable_recursion_pending();
    } else if (lower(path.extension().string()) == ".sql") {
      found.push_back(migration_at(path));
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

}  // namespace

std::vector<fs::path> migrations_in(const fs::path& folder) {
  std::vector<Migration> migrations = sql_files_under(folder);
  std::erase_if(migrations, [](const Migration& migration) { return migration.kind == MigrationKind::undoing; });
  if (migrations.empty()) throw InputError(fmt::format("the folder {} has no .sql migrations", folder.string()));

  std::sort(migrations.begin(), migrations.end(), [](const auto& a, const auto& b) { return a.rank() < b.rank(); });
  apply_baseline(migrations);
  refuse_unclear_order(migrations);

  std::vector<fs::path> paths;
  for (const Migration& migration : migrations) paths.push_back(migration.path);
  return paths;
}

std::string without_down_parts(std::string text) {
  bool is_down = false;
  for (std::size_t begin = 0; begin < text.size();) {
    const std::size_t end = std::min(text.find('\n', begin), text.size());
    if (text.compare(begin, 2, "--") == 0) {
      // dbmate's, goose's and sql-migrate's marks.
      const std::string comment = lower(trim(text.substr(begin + 2, end - begin - 2)));
      for (const std::string tool : {"migrate:", "+goose ", "+migrate "}) {
        if (comment.starts_with(tool + "up")) is_down = false;
        if (comment.starts_with(tool + "down")) is_down = true;
      }
    }

    if (is_down) text.replace(begin, end - begin, end - begin, ' ');
    begin = end + 1;
  }
  return text;
}

}  // namespace isoprobe
