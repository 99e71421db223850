#include "runner/spec/spec.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <cstddef>
#include <filesystem>
#include <map>
#include <set>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "drivers/limits.hpp"
#include "runner/text/phrases.hpp"
#include "runner/text/source.hpp"

namespace isoprobe {
namespace {

/// One token of a spec file.
struct Lexeme {
  enum class Kind { keyword, name, number, block, symbol, end };

  Kind kind = Kind::end;
  std::string text;        ///< Without the braces of an SQL block or the quotes of a name.
  std::size_t offset = 0;  ///< Where it begins in the file.
};

/// Cuts a spec file into lexemes, as isolationtester's scanner does.
class SpecLexer {
 public:
  explicit SpecLexer(const Source& source) : source_(source), text_(source.text()) {}

  /// Throws InputError.
  [[nodiscard]] Lexeme next();

 private:
  [[nodiscard]] bool at_end() const { return at_ == text_.size(); }
  void skip_space_and_comments();

  // These read the rest of a lexeme whose first character, at `start`, has been passed.
  Lexeme number(std::size_t start);
  Lexeme word(std::size_t start);
  Lexeme block(std::size_t start);
  Lexeme quoted_name(std::size_t start);

  const Source& source_;
  std::string_view text_;
  std::size_t at_ = 0;  ///< The offset of the next character.
};

/// White space that does not end a line.
constexpr std::string_view line_space = " \t\r\f";
constexpr std::string_view symbols = "(),*";
constexpr unsigned char first_non_ascii = 0x80;

bool is_one_of(char c, std::string_view set) { return set.find(c) != std::string_view::npos; }

bool is_decimal_digit(char c) { return c >= '0' && c <= '9'; }

bool begins_word(char c) {
  const auto byte = static_cast<unsigned char>(c);
  return std::isalpha(byte) != 0 || c == '_' || byte >= first_non_ascii;
}

bool continues_word(char c) { return begins_word(c) || is_decimal_digit(c) || c == '$'; }

/// The words that are names only in double quotes.
const std::vector<std::string>& spec_keywords() {
  static const std::vector<std::string> words{"setup", "teardown", "session", "step", "permutation", "notices"};
  return words;
}

Lexeme SpecLexer::next() {
  skip_space_and_comments();
  const std::size_t start = at_;
  if (at_end()) return {Lexeme::Kind::end, "", start};

  const char first = text_[at_++];
  if (first == '{') return block(start);
  if (first == '"') return quoted_name(start);
  if (is_one_of(first, symbols)) return {Lexeme::Kind::symbol, {first}, start};
  if (is_decimal_digit(first)) return number(start);
  if (begins_word(first)) return word(start);

  source_.fail(start, first == '}' ? "unexpected }; an SQL block ends at its first }" : "unexpected character");
}

void SpecLexer::skip_space_and_comments() {
  while (!at_end()) {
    const char c = text_[at_];
    if (c == '#') {
      at_ = std::min(text_.find('\n', at_), text_.size());
    } else if (c == '\n' || is_one_of(c, line_space)) {
      ++at_;
    } else {
      return;
    }
  }
}

Lexeme SpecLexer::number(std::size_t start) {
  while (!at_end() && is_decimal_digit(text_[at_])) ++at_;
  return {Lexeme::Kind::number, std::string(text_.substr(start, at_ - start)), start};
}

Lexeme SpecLexer::word(std::size_t start) {
  while (!at_end() && continues_word(text_[at_])) ++at_;

  std::string text(text_.substr(start, at_ - start));
  const bool reserved = std::count(spec_keywords().begin(), spec_keywords().end(), text) > 0;
  return {reserved ? Lexeme::Kind::keyword : Lexeme::Kind::name, std::move(text), start};
}

Lexeme SpecLexer::block(std::size_t start) {
  const std::size_t end = text_.find('}', at_);
  if (end == std::string_view::npos) source_.fail(start, "this SQL block has no closing }");
  std::string_view sql = text_.substr(at_, end - at_);
  at_ = end + 1;

  // Spaces next to the braces are dropped, line ends are not: the transcript shows the rest as it is.
  while (!sql.empty() && is_one_of(sql.front(), line_space)) sql.remove_prefix(1);
  while (!sql.empty() && is_one_of(sql.back(), line_space)) sql.remove_suffix(1);
  return {Lexeme::Kind::block, std::string(sql), start};
}

Lexeme SpecLexer::quoted_name(std::size_t start) {
  std::string name;
  while (!at_end() && text_[at_] != '\n') {
    const char c = text_[at_++];
    if (c == '"') {
      // Two quotes stand for one.
      const bool doubled = text_.substr(at_).starts_with('"');
      if (!doubled) return {Lexeme::Kind::name, std::move(name), start};
      ++at_;
    }
    name += c;
  }
  source_.fail(start, "this name has no closing \"");
}

/// So that a marker's count of notices cannot overflow.
constexpr std::size_t most_count_digits = 9;

/// Reads this grammar, looking one lexeme ahead:
///
///     spec:        ("setup" SQL)* ("teardown" SQL)? session+ permutation*
///     session:     "session" NAME ("setup" SQL)? ("step" NAME SQL)+ ("teardown" SQL)?
///     permutation: "permutation" entry+
///     entry:       NAME ("(" marker ("," marker)* ")")?
///     marker:      "*" | NAME ("notices" NUMBER)?
class SpecParser {
 public:
  explicit SpecParser(const Source& source) : source_(source), lexer_(source), current_(lexer_.next()) {}

  Spec parse() {
    spec_.name = std::filesystem::path(source_.name()).stem().string();
    while (accept("setup")) spec_.setups.push_back(read_sql());
    spec_.teardown = read_sql_after("teardown");

    if (!is_at("session")) fail_expecting(spec_.teardown ? "'session'" : "'setup', 'teardown' or 'session'");
    while (accept("session")) read_session();
    while (accept("permutation")) read_permutation();

    if (current_.kind != Lexeme::Kind::end) {
      fail_expecting(spec_.permutations.empty() ? "'step', 'session' or 'permutation'"
                                                : "a step's name or 'permutation'");
    }
    return std::move(spec_);
  }

 private:
  /// The steps that the markers of a permutation name, each with the offset of the first marker that does.
  using AwaitedSteps = std::map<std::size_t, std::size_t>;

  /// Whether the current lexeme is this keyword or symbol. A quoted name is neither, whatever it spells.
  [[nodiscard]] bool is_at(std::string_view text) const {
    const bool is_syntax = current_.kind == Lexeme::Kind::keyword || current_.kind == Lexeme::Kind::symbol;
    return is_syntax && current_.text == text;
  }

  /// Moves past this keyword or symbol, if it is next.
  bool accept(std::string_view text) {
    if (!is_at(text)) return false;
    current_ = lexer_.next();
    return true;
  }

  /// Takes a lexeme that must be of this kind. `what` is how the error calls it.
  Lexeme expect(Lexeme::Kind kind, std::string_view what) {
    if (current_.kind != kind) fail_expecting(what);
    return std::exchange(current_, lexer_.next());
  }

  [[noreturn]] void fail_expecting(std::string_view what) const {
    const std::string hint = current_.kind == Lexeme::Kind::name ? did_you_mean(current_.text, spec_keywords()) : "";
    source_.fail(current_.offset, fmt::format("expected {}{}", what, hint));
  }

  /// Throws InputError if one more than `count` would pass the limit.
  void check_room(std::size_t count, std::size_t limit, std::string_view noun, std::size_t offset) const {
    if (count == limit) source_.fail(offset, fmt::format("more than the limit of {} {}", limit, noun));
  }

  std::string read_sql() { return expect(Lexeme::Kind::block, "SQL in { }").text; }

  std::optional<std::string> read_sql_after(std::string_view keyword) {
    if (!accept(keyword)) return std::nullopt;
    return read_sql();
  }

  void read_session() {
    check_room(spec_.sessions.size(), limits::sessions, "sessions", current_.offset);
    Spec::Session session;
    session.name = expect(Lexeme::Kind::name, "the session's name").text;
    session.setup = read_sql_after("setup");

    if (!is_at("step")) fail_expecting("'step'");
    while (accept("step")) read_step(spec_.sessions.size());

    session.teardown = read_sql_after("teardown");
    spec_.sessions.push_back(std::move(session));
  }

  void read_step(std::size_t session) {
    const Lexeme name = expect(Lexeme::Kind::name, "the step's name");
    check_room(spec_.steps.size(), limits::steps, "steps", name.offset);

    const bool is_new = steps_by_name_.emplace(name.text, spec_.steps.size()).second;
    if (!is_new) source_.fail(name.offset, fmt::format("duplicate step name '{}'", name.text));

    spec_.steps.push_back({name.text, session, read_sql()});
  }

  /// Reads the name of a step that has been defined, and gives its index.
  std::size_t read_step_name() {
    const Lexeme name = expect(Lexeme::Kind::name, "a step's name");
    if (steps_by_name_.contains(name.text)) return steps_by_name_.at(name.text);

    // A misspelt "permutation" looks like one more step of the permutation before it.
    std::vector<std::string> known{"permutation"};
    for (const Spec::Step& step : spec_.steps) known.push_back(step.name);
    source_.fail(name.offset, fmt::format("undefined step '{}'{}", name.text, did_you_mean(name.text, known)));
  }

  void read_permutation() {
    Spec::Permutation entries;
    AwaitedSteps awaited;
    do {
      check_room(entries.size(), limits::steps, "steps", current_.offset);
      entries.push_back(read_entry(awaited));
    } while (current_.kind == Lexeme::Kind::name);

    for (const Spec::Entry& entry : entries) awaited.erase(entry.step);
    if (!awaited.empty())
      source_.fail(awaited.begin()->second, "this marker names a step that is not in the permutation");

    spec_.permutations.push_back(std::move(entries));
  }

  Spec::Entry read_entry(AwaitedSteps& awaited) {
    Spec::Entry entry{read_step_name(), {}};
    if (!accept("(")) return entry;

    do {
      entry.markers.push_back(read_marker(entry.step, awaited));
    } while (accept(","));

    if (!accept(")")) fail_expecting("',' or ')'");
    return entry;
  }

  Spec::Marker read_marker(std::size_t marked_step, AwaitedSteps& awaited) {
    if (accept("*")) return {Spec::Marker::Kind::once, 0, 0};

    const std::size_t offset = current_.offset;
    const std::size_t step = read_step_name();
    if (spec_.steps[step].session == spec_.steps[marked_step].session)
      source_.fail(offset, "a step cannot wait for a step of its own session");
    awaited.emplace(step, offset);
    if (!accept("notices")) return {Spec::Marker::Kind::step, step, 0};

    const Lexeme count = expect(Lexeme::Kind::number, "a number of notices");
    if (count.text.size() > most_count_digits) source_.fail(count.offset, "this number is too large");
    return {Spec::Marker::Kind::notices, step, std::stoul(count.text)};
  }

  const Source& source_;
  SpecLexer lexer_;
  Lexeme current_;
  Spec spec_;
  std::map<std::string, std::size_t> steps_by_name_;
};

}  // namespace

std::vector<std::string> Spec::unused_steps() const {
  if (permutations.empty()) return {};

  std::set<std::string> unused;
  for (const Step& step : steps) unused.insert(step.name);
  for (const Permutation& permutation : permutations) {
    for (const Entry& entry : permutation) unused.erase(steps[entry.step].name);
  }
  return {unused.begin(), unused.end()};
}

Spec read_spec(const Source& source) { return SpecParser(source).parse(); }

}  // namespace isoprobe
