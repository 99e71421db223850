#include "drivers/postgres/sql/parse/constants.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <iterator>
#include <set>
#include <vector>

namespace isoprobe::postgres {
namespace {

/// An expression that nests deeper counts as no constant, which bounds the recursion.
constexpr int deepest_constant = 16;

bool is_digits(const Token& token) {
  return token.kind == Token::Kind::other && token.text.find_first_not_of("0123456789") == std::string::npos;
}

/// The tree prints a negative integer just as it prints zero, so this reads the text.
std::optional<std::string> zero_or_negative_sql(const Json& literal, const Tokens& tokens) {
  const Json& location = at(literal, "location");
  const auto first =
      std::find_if(tokens.begin(), tokens.end(), [&](const Token& token) { return location == token.span.begin; });
  if (first == tokens.end()) return std::nullopt;
  if (first->is("0")) return "0";

  const auto second = std::next(first);
  const bool is_negative = first->is("-") && second != tokens.end() && is_digits(*second);
  if (!is_negative) return std::nullopt;
  return "(-" + second->text + ")";
}

std::optional<std::string> string_sql(const std::string& text) {
  // As a date or a time, these stand for a value that moves with the clock.
  static const std::set<std::string> moving{"now", "today", "tomorrow", "yesterday"};
  if (moving.contains(text)) return std::nullopt;

  // `fix` passes a scenario's variable through as '${name}', and must find it again. One $ closes no dollar quote.
  const bool is_variable = text.starts_with("${") && text.find_first_of("\\$'", 1) == std::string::npos;
  return is_variable ? "'" + text + "'" : quote(text);
}

std::optional<std::string> literal_sql(const Json& literal, const Tokens& tokens) {
  if (literal.contains("isnull")) return "null";
  if (literal.contains("boolval")) return at(literal, "boolval", "boolval") == true ? "true" : "false";
  if (literal.contains("fval")) return "(" + text_of(at(literal, "fval", "fval")) + ")";
  if (literal.contains("sval")) return string_sql(text_of(at(literal, "sval", "sval")));
  if (!literal.contains("ival")) return std::nullopt;

  const Json& number = at(literal, "ival", "ival");
  if (number.is_number() && number > 0) return number.dump();
  return zero_or_negative_sql(literal, tokens);
}

std::optional<std::string> expression_sql(const Json& expression, const Tokens& tokens, int depth);

std::optional<std::string> cast_sql(const Json& cast, const Tokens& tokens, int depth) {
  const Json& type = at(cast, "typeName");
  const bool is_plain_type = !type.contains("typmods") && !type.contains("arrayBounds");
  const auto value = expression_sql(at(cast, "arg"), tokens, depth + 1);
  if (!value || !is_plain_type) return std::nullopt;

  std::vector<std::string> names;
  for (const Json& name : at(type, "names")) names.push_back(quote_name(text_of(at(name, "String", "sval"))));
  if (names.size() > 1 && names.front() == "\"pg_catalog\"") names.erase(names.begin());
  return fmt::format("{}::{}", *value, fmt::join(names, "."));
}

std::optional<std::string> operation_sql(const Json& operation, const Tokens& tokens, int depth) {
  const std::string sign = last_name(at(operation, "name"));
  const bool is_known_sign = sign == "+" || sign == "-" || sign == "*" || sign == "||";
  if (at(operation, "kind") != "AEXPR_OP" || !is_known_sign) return std::nullopt;

  const auto left = expression_sql(at(operation, "lexpr"), tokens, depth + 1);
  const auto right = expression_sql(at(operation, "rexpr"), tokens, depth + 1);
  if (!left || !right) return std::nullopt;
  return fmt::format("({} {} {})", *left, sign, *right);
}

std::optional<std::string> expression_sql(const Json& expression, const Tokens& tokens, int depth) {
  if (depth > deepest_constant) return std::nullopt;
  if (expression.contains("A_Const")) return literal_sql(expression["A_Const"], tokens);
  if (const Json& cast = at(expression, "TypeCast"); !cast.is_null()) return cast_sql(cast, tokens, depth);
  return operation_sql(at(expression, "A_Expr"), tokens, depth);
}

}  // namespace

std::optional<std::string> constant_sql(const Json& expression, const Tokens& tokens) {
  return expression_sql(expression, tokens, 0);
}

}  // namespace isoprobe::postgres
