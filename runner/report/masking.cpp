#include "runner/report/masking.hpp"

#include <set>
#include <string_view>
#include <type_traits>

#include "runner/report/formats/json_fields.hpp"

namespace isoprobe {
namespace {

/// It goes by the fields that JSON has, since those are all that any format shows.
struct Masker {
  const std::function<std::string(const std::string&)>& mask;
  bool sharded = true;

  template <typename T>
  void visit(T& value) {
    if constexpr (std::is_same_v<T, std::string>) {
      value = mask(value);
    } else if constexpr (Optional<T>) {
      if (value) visit(*value);
    } else if constexpr (List<T> && !Set<T>) {
      for (auto& item : value) visit(item);
    } else if constexpr (!Scalar<T> && !std::is_enum_v<T> && !Set<T> && !Dictionary<T>) {
      visit_fields(*this, value, &value);
    }
  }

  template <typename T>
  void operator()(std::string_view key, T& value) {
    static const std::set<std::string_view> names{"id",       "cause",   "file",    "function", "location",
                                                  "server",   "engine",  "session", "sessions", "status",
                                                  "strategy", "columns", "method"};
    if (!names.contains(key)) visit(value);
  }

  template <typename T>
  void always(std::string_view key, T& value) {
    (*this)(key, value);
  }
};

}  // namespace

void mask_texts(Report& report, const std::function<std::string(const std::string&)>& mask) {
  Masker masker{mask};
  masker.visit(report.results);
  masker.visit(report.scan);
}

}  // namespace isoprobe
