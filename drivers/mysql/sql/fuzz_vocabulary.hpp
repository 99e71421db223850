#pragma once

#include "drivers/fuzz_vocabulary.hpp"

namespace isoprobe::mysql {

[[nodiscard]] const FuzzVocabulary& fuzz_vocabulary();

}  // namespace isoprobe::mysql
