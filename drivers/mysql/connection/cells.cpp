#include "drivers/mysql/connection/cells.hpp"

#include <mysql.h>

#include "drivers/mysql/sql/tokens.hpp"

namespace isoprobe::mysql {
namespace {

enum CellType : unsigned { text_cell, exact_cell, float_cell, binary_cell, bit_cell };

CellType type_of(const MYSQL_FIELD& field) {
  constexpr unsigned binary_charset = 63;
  constexpr int vector_type = 242;  // MySQL 9 has it, and the library has no name for it.
  const int type = field.type;
  const bool is_string = type == MYSQL_TYPE_VARCHAR || type == vector_type || type >= MYSQL_TYPE_TINY_BLOB;

  if (field.type == MYSQL_TYPE_FLOAT || field.type == MYSQL_TYPE_DOUBLE) return float_cell;
  if (field.type == MYSQL_TYPE_BIT) return bit_cell;
  if (field.type != MYSQL_TYPE_TIMESTAMP && IS_NUM(field.type)) return exact_cell;
  return is_string && field.charsetnr == binary_charset ? binary_cell : text_cell;
}

}  // namespace

Column column_of(const MYSQL_FIELD& field) { return {std::string(field.name, field.name_length), type_of(field)}; }

std::string cell_text(std::string_view bytes, unsigned type) {
  return type == binary_cell || type == bit_cell ? hex_literal(bytes) : std::string(bytes);
}

std::string literal_of(const Value& value, unsigned type) {
  if (!value) return "null";
  if (type == text_cell) return quote(*value);

  // Without an exponent it would be read as an exact decimal.
  const bool needs_exponent = type == float_cell && value->find('e') == std::string::npos;
  return needs_exponent ? *value + "e0" : *value;
}

}  // namespace isoprobe::mysql
