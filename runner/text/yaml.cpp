#include "runner/text/yaml.hpp"

#include <fmt/format.h>
#include <yaml-cpp/eventhandler.h>
#include <yaml-cpp/exceptions.h>
#include <yaml-cpp/parser.h>

#include <algorithm>
#include <cstddef>
#include <map>
#include <set>
#include <sstream>
#include <string>
#include <string_view>
#include <utility>

#include "drivers/limits.hpp"
#include "runner/text/source.hpp"
#include "runner/text/unicode.hpp"

/// The usual mistakes in a YAML file, told in words that say what to change. Each function throws InputError.

// The half of yaml.hpp that writes YAML.

namespace isoprobe {
namespace {

/// yaml-cpp's `message` says what it could not do at `offset`; this says which mistake the author made.
[[noreturn]] void explain_yaml_error(const Source& source, std::size_t offset, const std::string& message);

/// Whether a space that follows `before` on its line belongs to YAML's syntax, and not to a value.
bool precedes_syntax_space(std::string_view before) {
  before.remove_prefix(std::min(before.find_first_not_of(" -"), before.size()));

  const bool is_indentation = before.empty();
  const bool is_key = before.ends_with(':') && before.find_first_of(" '\"\t") == std::string_view::npos;
  return is_indentation || is_key;
}

/// Refuses a no-break space as indentation or after a key: YAML would take it for text, and read another structure.
void refuse_no_break_spaces(const Source& source) {
  const std::string_view text = source.text();
  std::size_t at = text.find(no_break_space);
  while (at != std::string_view::npos) {
    const std::size_t line_start = text.rfind('\n', at) + 1;
    if (precedes_syntax_space(text.substr(line_start, at - line_start))) source.fail(at, no_break_space_message);

    // The rest of this line is a value.
    at = text.find(no_break_space, text.find('\n', at));
  }
}

void explain_yaml_error(const Source& source, std::size_t offset, const std::string& message) {
  const std::string_view text = source.text();
  offset = std::min(offset, text.size());
  const std::size_t line_start = offset == 0 ? 0 : text.rfind('\n', offset - 1) + 1;
  const std::string_view line = text.substr(line_start, text.find('\n', offset) - line_start);

  const std::string_view indentation = line.substr(0, line.find_first_not_of(" \t-"));
  const std::size_t tab = indentation.find('\t');
  if (tab != std::string_view::npos) source.fail(line_start + tab, "a tab: YAML is indented with spaces only");

  if (message == YAML::ErrorMsg::MAP_VALUE) {
    source.fail(offset,
                "YAML reads this \": \" as the start of a value; if it is part of SQL, write the SQL as a | "
                "block, and if it follows a key, check the indentation");
  }
  if (message == YAML::ErrorMsg::END_OF_MAP || message == YAML::ErrorMsg::END_OF_SEQ) {
    source.fail(
        offset,
        "this does not line up with what is above it; check the indentation, and that quotes enclose a whole value");
  }
  if (line.starts_with("```")) source.fail(line_start, "a Markdown code fence; remove this line and its twin");
  if (message == YAML::ErrorMsg::CHAR_IN_BLOCK) source.fail(offset, "a value that begins with > or | needs quotes");

  source.fail(offset, "not valid YAML: " + message);
}

/// The tag that yaml-cpp gives a scalar with no quotes and no block indicator.
constexpr std::string_view plain_tag = "?";
/// The bytes of one of JSON's four-digit escapes.
constexpr std::size_t json_escape_size = 6;

bool is_yaml_space(char c) { return c == ' ' || c == '\t' || c == '\n'; }

/// A mark with no position counts as the start of the file.
std::size_t offset_of(const YAML::Mark& mark) { return static_cast<std::size_t>(std::max(mark.pos, 0)); }

/// Builds Nodes from yaml-cpp's events; its own tree would lose duplicate keys and expand aliases without bound.
class TreeBuilder final : public YAML::EventHandler {
 public:
  explicit TreeBuilder(const Source& source) : source_(source) {}

  Node take() { return std::move(root_); }

  void OnDocumentStart(const YAML::Mark& /*mark*/) override {}
  void OnDocumentEnd() override {}
  void OnNull(const YAML::Mark& mark, YAML::anchor_t anchor) override { add(make(Node::Kind::null, mark), anchor); }

  void OnAlias(const YAML::Mark& mark, YAML::anchor_t anchor) override {
    const auto target = anchors_.find(anchor);
    if (target == anchors_.end()) source_.fail(offset_of(mark), "this alias is inside what it refers to");

    charge(target->second, offset_of(mark), open_.size());
    add(target->second, YAML::NullAnchor);
  }

  void OnScalar(const YAML::Mark& mark, const std::string& tag, YAML::anchor_t anchor,
                const std::string& value) override {
    Node node = make(Node::Kind::scalar, mark);
    node.text = value;
    node.plain = tag == plain_tag;
    if (value.find('\0') != std::string::npos) source_.fail(node.offset, "a NUL character cannot be part of a value");

    add(std::move(node), anchor);
  }

  void OnSequenceStart(const YAML::Mark& mark, const std::string& /*tag*/, YAML::anchor_t anchor,
                       YAML::EmitterStyle::value /*style*/) override {
    open(make(Node::Kind::list, mark), anchor);
  }
  void OnMapStart(const YAML::Mark& mark, const std::string& /*tag*/, YAML::anchor_t anchor,
                  YAML::EmitterStyle::value /*style*/) override {
    open(make(Node::Kind::map, mark), anchor);
  }
  void OnSequenceEnd() override { close(); }
  void OnMapEnd() override { close(); }

 private:
  /// A list or map whose end is still to come.
  struct Open {
    Node node;
    YAML::anchor_t anchor;
    std::set<std::string> seen_keys;  ///< Trimmed, in lower case.
  };

  Node make(Node::Kind kind, const YAML::Mark& mark) {
    Node node;
    node.kind = kind;
    node.offset = offset_of(mark);
    charge(node, node.offset, open_.size());
    return node;
  }

  /// Counts `node` and all below it against the limits, and blames `offset` for passing one.
  void charge(const Node& node, std::size_t offset, std::size_t depth) {
    ++nodes_;
    bytes_ += node.text.size();

    if (depth > limits::nesting) {
      source_.fail(offset, fmt::format("nested deeper than the limit of {}", limits::nesting));
    }
    if (nodes_ > limits::yaml_nodes || bytes_ > limits::yaml_bytes) {
      source_.fail(offset, fmt::format("with its aliases expanded, the file is over the limit of {} values or {} MB",
                                       limits::yaml_nodes, limits::yaml_bytes >> 20U));
    }

    for (const Node& key : node.keys) charge(key, offset, depth + 1);
    for (const Node& item : node.items) charge(item, offset, depth + 1);
  }

  void open(Node node, YAML::anchor_t anchor) { open_.push_back({std::move(node), anchor, {}}); }

  void close() {
    Open done = std::move(open_.back());
    open_.pop_back();
    add(std::move(done.node), done.anchor);
  }

  /// Puts a finished node in its place.
  void add(Node node, YAML::anchor_t anchor) {
    if (anchor != YAML::NullAnchor) {
      // The copy that aliases will use takes memory too.
      charge(node, node.offset, 0);
      anchors_[anchor] = node;
    }

    if (open_.empty()) {
      add_document(std::move(node));
    } else if (expects_key(open_.back().node)) {
      add_key(open_.back(), std::move(node));
    } else {
      add_item(open_.back().node, std::move(node));
    }
  }

  /// A map's keys and values arrive alternately.
  static bool expects_key(const Node& parent) {
    return parent.kind == Node::Kind::map && parent.keys.size() == parent.items.size();
  }

  /// Empty documents, as after a last `---`, do not count.
  void add_document(Node node) {
    if (root_.kind == Node::Kind::null) {
      root_ = std::move(node);
    } else if (node.kind != Node::Kind::null) {
      source_.fail(node.offset, "a second YAML document; a file holds one");
    }
  }

  void add_key(Open& map, Node key) const {
    if (key.kind != Node::Kind::scalar) source_.fail(key.offset, "a key must be text");

    const bool is_new = map.seen_keys.insert(lower(trim(key.text))).second;
    if (!is_new) source_.fail(key.offset, "duplicate key '" + key.text + "'");
    map.node.keys.push_back(std::move(key));
  }

  static void add_item(Node& parent, Node item) {
    // yaml-cpp places an empty value at whatever follows it.
    if (item.kind == Node::Kind::null && !parent.keys.empty()) item.offset = parent.keys.back().offset;
    parent.items.push_back(std::move(item));
  }

  const Source& source_;
  Node root_;
  std::vector<Open> open_;  ///< The innermost is last.
  std::map<YAML::anchor_t, Node> anchors_;
  std::size_t nodes_ = 0;  ///< Charged so far.
  std::size_t bytes_ = 0;  ///< Charged so far.
};

/// The code unit of the four-digit escape at `at`, or 0 if there is none.
char32_t json_escape_at(const std::string& text, std::size_t at) {
  constexpr std::string_view prefix = "\\u";
  if (text.compare(at, prefix.size(), prefix) != 0) return 0;

  const std::string digits = text.substr(at + prefix.size(), json_escape_size - prefix.size());
  if (digits.find_first_not_of("0123456789abcdefABCDEF") != std::string::npos) return 0;
  return static_cast<char32_t>(std::stoul(digits, nullptr, 16));
}

/// JSON writes a character beyond the first plane as two escapes, which YAML does not know.
std::string join_surrogates(std::string text) {
  const bool is_json = trim(text).starts_with('{');
  if (!is_json) return text;

  constexpr std::size_t pair_size = 2 * json_escape_size;
  std::size_t at = text.find('\\');
  while (at != std::string::npos && at + pair_size <= text.size()) {
    const char32_t high = json_escape_at(text, at);
    const char32_t low = json_escape_at(text, at + json_escape_size);
    if (is_high_surrogate(high) && is_low_surrogate(low)) {
      text.replace(at, pair_size, fmt::format("\\U{:08x}", static_cast<unsigned>(from_surrogates(high, low))));
    }

    // The escaped character may be another backslash.
    at = text.find('\\', at + 2);
  }
  return text;
}

/// Whether YAML reads `text` back as the same text when it has no quotes.
bool is_safe_plain(std::string_view text) {
  static const std::set<std::string> reserved_words{"null", "~", "yes", "no", "on", "off"};
  constexpr std::string_view indicators = "-?:,[]{}#&*!|>'\"%@`";

  if (text.empty() || text != trim(text) || printable(text) != text) return false;
  if (reserved_words.contains(lower(text))) return false;

  const bool starts_with_indicator = indicators.find(text.front()) != std::string_view::npos;
  const bool looks_like_key = text.find(": ") != std::string_view::npos || text.back() == ':';
  const bool has_comment = text.find(" #") != std::string_view::npos;
  return !starts_with_indicator && !looks_like_key && !has_comment;
}

/// Whether `text` has a character that a block cannot hold, since it has no escapes. Tabs and line ends are fine.
bool needs_escapes(std::string_view text) {
  std::string spaced(text);
  std::replace(spaced.begin(), spaced.end(), '\t', ' ');
  return printable(text, /*keep_newlines=*/true) != spaced;
}

}  // namespace

Node parse_yaml(const Source& source) {
  refuse_no_break_spaces(source);

  std::istringstream stream(join_surrogates(source.text()));
  TreeBuilder builder(source);
  try {
    YAML::Parser parser(stream);
    // yaml-cpp can report empty documents for ever on some broken input; the builder's limit on nodes ends that.
    while (parser.HandleNextDocument(builder)) {
    }
  } catch (const YAML::Exception& error) {
    explain_yaml_error(source, offset_of(error.mark), error.msg);
  }
  return builder.take();
}

std::size_t locate(const Source& source, const Node& scalar, std::size_t index) {
  const std::string& text = source.text();
  std::size_t at = std::min(scalar.offset, text.size());
  const bool is_block = at < text.size() && (text[at] == '|' || text[at] == '>');
  if (is_block) at = text.find('\n', at);

  // Folding, indentation and quoting only add to the text or change its white space.
  for (std::size_t i = 0; i <= index && i < scalar.text.size(); ++i) {
    if (is_yaml_space(scalar.text[i])) continue;
    at = text.find(scalar.text[i], at);
    if (at == std::string::npos) return scalar.offset;
    if (i < index) ++at;
  }
  return std::min(at, text.size());
}

std::string yaml_scalar(std::string_view text) {
  if (is_safe_plain(text)) return std::string(text);

  // The escapes of `printable` are YAML's too.
  std::string quoted = "\"";
  for (std::size_t at = 0; at < text.size();) {
    const std::size_t start = at;
    const auto character = next_character(text, at);
    if (text[start] == '"' || text[start] == '\\') quoted += '\\';
    quoted += character == U'\t' ? "\\t" : printable(text.substr(start, at - start));
  }
  return quoted + "\"";
}

std::string yaml_block(std::string_view text, std::size_t indent) {
  const std::string_view body = trim(text);
  const bool is_one_line = body.find('\n') == std::string_view::npos;
  if (is_one_line || needs_escapes(body)) return yaml_scalar(body);

  std::string block = "|";
  for (std::size_t at = 0; at <= body.size();) {
    const std::size_t end = std::min(body.find('\n', at), body.size());
    const std::string_view line = body.substr(at, end - at);
    block += '\n';
    if (!line.empty()) block.append(indent, ' ').append(line);
    at = end + 1;
  }
  return block;
}

}  // namespace isoprobe
