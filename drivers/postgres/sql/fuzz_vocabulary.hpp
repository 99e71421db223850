#pragma once

#include "drivers/fuzz_vocabulary.hpp"

namespace isoprobe::postgres {

/// ON CONFLICT DO NOTHING is left out, because older servers get it wrong even at serializable.
[[nodiscard]] const FuzzVocabulary& fuzz_vocabulary();

}  // namespace isoprobe::postgres
