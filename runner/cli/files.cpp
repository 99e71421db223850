#include "runner/cli/files.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cstring>
#include <random>

#include "drivers/fault.hpp"
#include "runner/text/unicode.hpp"

namespace isoprobe {
namespace {

namespace fs = std::filesystem;

/// The errno of the failure, or zero.
int write_all(int descriptor, std::string_view text) {
  while (!text.empty()) {
    const ssize_t written = write(descriptor, text.data(), text.size());
    if (written < 0 && errno != EINTR) return errno;
    if (written > 0) text.remove_prefix(static_cast<std::size_t>(written));
  }
  return 0;
}

int write_and_close(int descriptor, std::string_view text, bool sync) {
  if (descriptor < 0) return errno;
  int error = write_all(descriptor, text);
  if (error == 0 && sync && fsync(descriptor) != 0) error = errno;
  if (close(descriptor) != 0 && error == 0) error = errno;
  return error;
}

int replace(const fs::path& path, std::string_view text) {
  struct stat old {};
  const bool exists = stat(path.c_str(), &old) == 0;
  // A device or a pipe cannot be replaced, only written to.
  if (exists && (!S_ISREG(old.st_mode) || path == "/dev/stdout" || path == "/dev/stderr")) {
    return write_and_close(open(path.c_str(), O_WRONLY | O_APPEND | O_CLOEXEC), text, false);
  }
  std::error_code error;
  const fs::path target = exists ? fs::canonical(path, error) : fs::absolute(path, error);
  if (!error) fs::create_directories(target.parent_path(), error);
  if (error) return error.value();
  const fs::path draft = target.parent_path() / fmt::format(".isoprobe-{:08x}.tmp", std::random_device()());
  int failure = write_and_close(
      open(draft.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, exists ? old.st_mode & 0777U : 0666U), text, true);
  if (failure == 0 && rename(draft.c_str(), target.c_str()) != 0) failure = errno;
  if (failure != 0) unlink(draft.c_str());
  return failure;
}

}  // namespace

void check_writable(const fs::path& path) {
  if (path.empty()) return;
  std::error_code ignored;
  fs::path existing = fs::absolute(path, ignored);
  const bool is_new = !fs::exists(existing, ignored);
  while (!fs::exists(existing, ignored) && existing != existing.root_path()) existing = existing.parent_path();
  int error = access(existing.c_str(), W_OK) == 0 ? 0 : errno;
  if (fs::is_directory(existing, ignored) != is_new) error = is_new ? ENOTDIR : EISDIR;
  if (error != 0) throw InputError(printable(fmt::format("cannot write {}: {}", path.string(), std::strerror(error))));
}

void check_distinct(const fs::path& output, const fs::path& input) {
  std::error_code ignored;
  if (fs::is_regular_file(output, ignored) && fs::equivalent(output, input, ignored)) {
    throw InputError(printable(output.string() + " is an input, and would be overwritten"));
  }
}

void write_file(const fs::path& path, std::string_view text) {
  const int error = path.empty() ? write_all(STDOUT_FILENO, text) : replace(path, text);
  // A reader such as head has all that it wants.
  if (error == 0 || (error == EPIPE && path.empty())) return;
  throw WriteError(
      fmt::format("cannot write {}: {}", path.empty() ? "to standard output" : path.string(), std::strerror(error)));
}

fs::path catalogue_folder() {
  std::error_code error;
  const fs::path home = fs::read_symlink("/proc/self/exe", error).parent_path();
  for (const fs::path& folder : {home / ISOPROBE_DATA_FROM_PROGRAM / "scenarios", home / "catalogue"}) {
    if (fs::is_directory(folder, error)) return fs::canonical(folder, error);
  }
  return {};
}

}  // namespace isoprobe
