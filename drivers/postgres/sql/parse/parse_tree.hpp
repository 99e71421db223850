#pragma once

#include <nlohmann/json.hpp>

#include <cstddef>
#include <string>
#include <vector>

namespace isoprobe::postgres {

/// A node of libpg_query's parse tree. Most are wrapped in their type's name: `{"ColumnRef": {"fields": […]}}`.
using Json = nlohmann::json;

/// What PostgreSQL's parser makes of some SQL.
struct ParseTree {  // NOLINT(bugprone-exception-escape): the special members of Json allocate.
  Json root;        ///< Null after an error.
  std::string error;
  std::size_t error_offset = 0;  ///< In bytes.
};

/// The parser recurses, so the caller must bound the length of `sql`.
[[nodiscard]] ParseTree parse_tree_of(const std::string& sql);

/// The member at this path, or null: the tree leaves out whatever has its default value.
template <typename... Names>
[[nodiscard]] const Json& at(const Json& node, const char* name, Names... rest) {
  static const Json none;
  const auto found = node.find(name);
  const Json& member = found == node.end() ? none : *found;

  if constexpr (sizeof...(rest) == 0) {
    return member;
  } else {
    return at(member, rest...);
  }
}

/// The text of a string; empty for anything else.
[[nodiscard]] inline std::string text_of(const Json& node) { return node.is_string() ? node.get<std::string>() : ""; }

/// The last part of a dotted name.
[[nodiscard]] inline std::string last_name(const Json& parts) {
  return parts.empty() ? "" : text_of(at(parts.back(), "String", "sval"));
}

/// Calls `visit(name, node)` for every named node under `root`, however deep the tree is.
template <typename Visit>
void walk(const Json& root, Visit visit) {
  std::vector<const Json*> stack{&root};
  while (!stack.empty()) {
    const Json& node = *stack.back();
    stack.pop_back();
    if (!node.is_structured()) continue;

    for (auto member = node.begin(); member != node.end(); ++member) {
      if (!member->is_structured()) continue;
      if (node.is_object()) visit(member.key(), *member);
      stack.push_back(&*member);
    }
  }
}

}  // namespace isoprobe::postgres
