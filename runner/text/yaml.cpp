#include "runner/text/yaml.hpp"

#include <fmt/format.h>
#include <yaml-cpp/eventhandler.h>
#include <yaml-cpp/exceptions.h>
#include <yaml-cpp/parser.h>

#include <algorithm>
#include <map>
#include <set>
#include <sstream>

#include "drivers/limits.hpp"
#include "runner/text/unicode.hpp"

namespace isoprobe {
namespace {

bool is_space(char c) { return c == ' ' || c == '\t' || c == '\n'; }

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
    node.plain = tag == "?";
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
  struct Open {
    Node node;
    YAML::anchor_t anchor;
    std::set<std::string> seen;
  };

  static std::size_t offset_of(const YAML::Mark& mark) { return static_cast<std::size_t>(std::max(mark.pos, 0)); }

  Node make(Node::Kind kind, const YAML::Mark& mark) {
    Node node;
    node.kind = kind;
    node.offset = offset_of(mark);
    charge(node, node.offset, open_.size());
    return node;
  }

  void charge(const Node& node, std::size_t offset, std::size_t depth) {
    bytes_ += node.text.size();
    if (depth > limits::nesting)
      source_.fail(offset, fmt::format("nested deeper than the limit of {}", limits::nesting));
    if (++nodes_ > limits::yaml_nodes || bytes_ > limits::yaml_bytes) {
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

  void add(Node node, YAML::anchor_t anchor) {
    if (anchor != YAML::NullAnchor) {
      charge(node, node.offset, 0);
      anchors_[anchor] = node;
    }
    if (open_.empty()) {
      if (root_.kind != Node::Kind::null && node.kind != Node::Kind::null) {
        source_.fail(node.offset, "a second YAML document; a file holds one");
      }
      if (root_.kind == Node::Kind::null) root_ = std::move(node);
      return;
    }
    Open& parent = open_.back();
    if (parent.node.kind == Node::Kind::list || parent.node.keys.size() > parent.node.items.size()) {
      // yaml-cpp places an empty value at whatever follows it.
      if (node.kind == Node::Kind::null && !parent.node.keys.empty()) node.offset = parent.node.keys.back().offset;
      return parent.node.items.push_back(std::move(node));
    }
    if (node.kind != Node::Kind::scalar) source_.fail(node.offset, "a key must be text");
    if (!parent.seen.insert(lower(trim(node.text))).second)
      source_.fail(node.offset, "duplicate key '" + node.text + "'");
    parent.node.keys.push_back(std::move(node));
  }

  const Source& source_;
  Node root_;
  std::vector<Open> open_;
  std::map<YAML::anchor_t, Node> anchors_;
  std::size_t nodes_ = 0;
  std::size_t bytes_ = 0;
};

/// yaml-cpp says what it could not do; this says which of the usual slips the author made.
[[noreturn]] void explain(const Source& source, const YAML::Exception& error) {
  const std::string_view text = source.text();
  const std::size_t offset = std::min(static_cast<std::size_t>(std::max(error.mark.pos, 0)), text.size());
  const std::size_t start = offset == 0 ? 0 : text.rfind('\n', offset - 1) + 1;
  const std::string_view line = text.substr(start, text.find('\n', offset) - start);
  const std::size_t tab = line.substr(0, line.find_first_not_of(" \t-")).find('\t');
  if (tab != std::string_view::npos) source.fail(start + tab, "a tab: YAML is indented with spaces only");
  if (error.msg == YAML::ErrorMsg::MAP_VALUE) {
    source.fail(offset,
                "YAML reads this \": \" as the start of a value; if it is part of SQL, write the SQL as a | "
                "block, and if it follows a key, check the indentation");
  }
  if (error.msg == YAML::ErrorMsg::END_OF_MAP || error.msg == YAML::ErrorMsg::END_OF_SEQ) {
    source.fail(
        offset,
        "this does not line up with what is above it; check the indentation, and that quotes enclose a whole value");
  }
  if (line.starts_with("```")) source.fail(start, "a Markdown code fence; remove this line and its twin");
  if (error.msg == YAML::ErrorMsg::CHAR_IN_BLOCK) source.fail(offset, "a value that begins with > or | needs quotes");
  source.fail(offset, "not valid YAML: " + error.msg);
}

/// As indentation or after a key, YAML would take one for part of the text and read another structure.
void refuse_no_break_spaces(const Source& source) {
  const std::string_view text = source.text();
  for (std::size_t at = text.find(no_break_space); at != std::string_view::npos;
       at = text.find(no_break_space, text.find('\n', at))) {
    const std::size_t start = text.rfind('\n', at) + 1;
    std::string_view before = text.substr(start, at - start);
    before.remove_prefix(std::min(before.find_first_not_of(" -"), before.size()));
    if (before.empty() || (before.ends_with(':') && before.find_first_of(" '\"\t") == std::string_view::npos))
      source.fail(at, no_break_space_message);
  }
}

/// JSON writes a character beyond the first plane as two escapes, which YAML does not know.
std::string join_surrogates(std::string text) {
  if (!trim(text).starts_with('{')) return text;
  const auto unit = [&](std::size_t at) {
    const bool escape =
        text.compare(at, 2, "\\u") == 0 && text.find_first_not_of("0123456789abcdefABCDEF", at + 2) >= at + 6;
    return escape ? std::stoul(text.substr(at + 2, 4), nullptr, 16) : 0;
  };
  for (std::size_t at = text.find('\\'); at != std::string::npos && at + 12 <= text.size();
       at = text.find('\\', at + 2)) {
    const auto high = unit(at);
    const auto low = unit(at + 6);
    if (high >> 10U != 0x36 || low >> 10U != 0x37) continue;
    text.replace(at, 12, fmt::format("\\U{:08x}", 0x10000 + ((high & 0x3FFU) << 10U) + (low & 0x3FFU)));
  }
  return text;
}

bool is_safe_plain(std::string_view text) {
  static const std::set<std::string> reserved{"null", "~", "yes", "no", "on", "off"};
  return !text.empty() && text == trim(text) && printable(text) == text && !reserved.contains(lower(text)) &&
         std::string_view("-?:,[]{}#&*!|>'\"%@`").find(text.front()) == std::string_view::npos &&
         text.find(": ") == std::string_view::npos && text.find(" #") == std::string_view::npos && text.back() != ':';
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
    explain(source, error);
  }
  return builder.take();
}

std::size_t locate(const Source& source, const Node& scalar, std::size_t index) {
  const std::string& text = source.text();
  std::size_t at = std::min(scalar.offset, text.size());
  if (at < text.size() && (text[at] == '|' || text[at] == '>')) at = text.find('\n', at);
  // Folding, indentation and quoting only add to the text or change its white space.
  for (std::size_t i = 0; i <= index && i < scalar.text.size(); ++i) {
    if (is_space(scalar.text[i])) continue;
    at = text.find(scalar.text[i], at);
    if (at == std::string::npos) return scalar.offset;
    if (i < index) ++at;
  }
  return std::min(at, text.size());
}

std::string yaml_scalar(std::string_view text) {
  if (is_safe_plain(text)) return std::string(text);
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
  std::string spaced(body);
  std::replace(spaced.begin(), spaced.end(), '\t', ' ');
  if (body.find('\n') == std::string_view::npos || printable(body, true) != spaced) return yaml_scalar(body);
  std::string block = "|";
  for (std::size_t at = 0; at <= body.size();) {
    const std::size_t end = std::min(body.find('\n', at), body.size());
    block += "\n" + std::string(end > at ? indent : 0, ' ') + std::string(body.substr(at, end - at));
    at = end + 1;
  }
  return block;
}

}  // namespace isoprobe
