#include "runner/explore/explored_cell.hpp"

#include <utility>

#include "drivers/limits.hpp"

namespace isoprobe {
namespace {

/// What makes an order worth showing, most first.
enum Interest : std::uint64_t { anomaly, no_verdict, not_serializable, dull };

/// The interest and the switches come before the steps in a rank.
constexpr std::ptrdiff_t rank_head = 2;

Interest interest_of(const OrderCounts& counts) {
  if (counts.occurred > 0) return anomaly;
  if (counts.errors > 0) return no_verdict;
  return counts.not_serializable > 0 ? not_serializable : dull;
}

}  // namespace

void ExploredCell::start_counting(std::size_t parts) {
  counts_ = {};
  best_ = {dull};
  parts_left_ = parts;
}

void ExploredCell::add(const Order& order, const OrderCounts& counts, const std::string& fault) {
  std::vector<std::uint64_t> rank{interest_of(counts), switches_in(scenario_, order)};
  rank.insert(rank.end(), order.begin(), order.end());

  const std::lock_guard lock(mutex_);
  counts_.add(counts);
  if (rank < best_) best_ = std::move(rank);
  if (first_error_.empty()) first_error_ = fault;
}

void ExploredCell::give_up(Verdict verdict, const std::string& reason) {
  if (gave_up_.exchange(true)) return;
  result_ = blank_;
  result_.verdict = verdict;
  result_.reason = reason;
}

void ExploredCell::cut_short() {
  result_ = blank_;
  result_.orders = final_counts();
  result_.orders->example_rank = {no_verdict};
}

std::optional<Order> ExploredCell::order_to_show() const {
  if (best_.front() == dull) return std::nullopt;
  return Order(best_.begin() + rank_head, best_.end());
}

bool ExploredCell::is_confirmed_by(const Result& example) const {
  return best_.front() != anomaly || example.verdict == Verdict::occurred;
}

void ExploredCell::conclude(std::optional<Result> example) {
  OrderCounts counts = final_counts();
  const bool confirmed = !example || is_confirmed_by(*example);

  // A sample, or another shard, can leave the written order as the only one seen to fail.
  const bool only_written_order_fails = best_.front() != anomaly && result_.verdict == Verdict::occurred;
  if (only_written_order_fails) {
    counts.example_rank = {anomaly, limits::steps};
  } else if (example) {
    result_ = std::move(*example);
  }

  if (!confirmed) {
    result_.verdict = Verdict::occurred;
    result_.notes.emplace_back(
        "The order shown had the anomaly once and not when it was repeated: it depends on a race inside the server.");
  }
  if (counts.errors > 0 && result_.verdict == Verdict::prevented) result_.verdict = Verdict::error;
  if (result_.verdict == Verdict::error && result_.reason.empty()) {
    result_.reason = first_error_.empty() ? "some orders could not be judged" : first_error_;
  }

  result_.orders = std::move(counts);
  result_.sum_up_orders();
}

OrderCounts ExploredCell::final_counts() const {
  OrderCounts counts = counts_;
  counts.total = orders_.total();
  counts.sampled = orders_.sampled();
  counts.seed = seed_;
  counts.example_rank = best_;
  return counts;
}

}  // namespace isoprobe
