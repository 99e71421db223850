#pragma once

#include <filesystem>

namespace isoprobe {

// A template is a data folder as it is just after its creation. Copying it is much faster than creating another.

/// Where the template of this server program is, or would be, kept; empty if there is no cache.
[[nodiscard]] std::filesystem::path template_path(const std::filesystem::path& program);

/// Makes `data` a copy of the template `cached`. False, with nothing left behind, if there is none or copying fails.
[[nodiscard]] bool copy_template(const std::filesystem::path& cached, const std::filesystem::path& data);

/// Keeps a copy of `data` as the template `cached`. The cache only saves time, so failing to fill it is no error.
void keep_template(const std::filesystem::path& data, const std::filesystem::path& cached);

}  // namespace isoprobe
