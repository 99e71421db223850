#include "drivers/postgres/workspace/page_layout.hpp"

#include <algorithm>
#include <string>
#include <string_view>

namespace isoprobe::postgres {
namespace {

constexpr std::size_t usable_page_bytes = 6'500;
constexpr std::size_t row_overhead_bytes = 8;
/// The next run may need more slots than the average one, so leave room for this many.
constexpr std::size_t runs_to_spare = 3;
/// A ctid reads "(page,slot)".
constexpr std::string_view first_page = "(0,";

}  // namespace

bool is_crowded(const Reply& table, std::size_t runs) {
  std::size_t slots = 0;
  std::size_t widest = 0;
  for (const Row& row : table.rows) {
    const std::string ctid = row[row.size() - layout_column_count].value_or("");
    if (!ctid.starts_with(first_page)) return true;
    slots = std::max<std::size_t>(slots, std::stoul(ctid.substr(first_page.size())));
    widest = std::max<std::size_t>(widest, std::stoul(row.back().value_or("0")));
  }

  const std::size_t slots_needed = slots + runs_to_spare * slots / runs;
  return slots_needed * (widest + row_overhead_bytes) > usable_page_bytes;
}

}  // namespace isoprobe::postgres
