#pragma once

#include <cstddef>
#include <string>

namespace isoprobe {

/// A file that has no place on any disk, so nothing is left of it even if we are killed. Writes go to its end.
class MemoryFile {
 public:
  /// Throws ServerFault.
  MemoryFile();
  ~MemoryFile();
  MemoryFile(const MemoryFile&) = delete;
  MemoryFile& operator=(const MemoryFile&) = delete;

  [[nodiscard]] int descriptor() const { return descriptor_; }
  /// By which other processes of our user can open it.
  [[nodiscard]] std::string path() const;

  [[nodiscard]] std::size_t size() const;
  /// Its last `most` bytes.
  [[nodiscard]] std::string tail(std::size_t most) const;
  void clear() const;

 private:
  int descriptor_;
};

}  // namespace isoprobe
