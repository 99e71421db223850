#pragma once

#include <vector>

#include "runner/model/result.hpp"

namespace isoprobe {

/// With its file named from the working folder, if it is in there.
[[nodiscard]] SourceLine in_project(SourceLine place);

/// The first few of the places, each once. A comment in SQL could name any file, so code is shown only from those in
/// the working folder.
[[nodiscard]] std::vector<Location> locations_of(const std::vector<SourceLine>& places);

}  // namespace isoprobe
