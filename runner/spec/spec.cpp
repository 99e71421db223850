#include "runner/spec/spec.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <map>
#include <set>
#include <utility>

#include "drivers/limits.hpp"
#include "runner/text/phrases.hpp"

namespace isoprobe {
namespace {

constexpr std::string_view line_space = " \t\r\f";

struct Lexeme {
  enum class Kind { keyword, name, number, block, symbol, end };
  Kind kind = Kind::end;
  std::string text;
  std::size_t offset = 0;
};

const std::vector<std::string>& keywords() {
  static const std::vector<std::string> words{"setup", "teardown", "session", "step", "permutation", "notices"};
  return words;
}

class Lexer {
 public:
  explicit Lexer(const Source& source) : source_(source), text_(source.text()) {}

  Lexeme next() {
    while (at_ < text_.size() &&
           (text_[at_] == '#' || text_[at_] == '\n' || line_space.find(text_[at_]) != std::string_view::npos)) {
      at_ = text_[at_] == '#' ? std::min(text_.find('\n', at_), text_.size()) : at_ + 1;
    }
    const std::size_t start = at_;
    if (at_ == text_.size()) return {Lexeme::Kind::end, "", start};
    const char first = text_[at_++];
    if (first == '{') return {Lexeme::Kind::block, block(start), start};
    if (first == '"') return {Lexeme::Kind::name, quoted(start), start};
    if (std::string_view("(),*").find(first) != std::string_view::npos) return {Lexeme::Kind::symbol, {first}, start};
    const bool number = is_digit(first);
    if (!number && !is_letter(first))
      source_.fail(start, first == '}' ? "unexpected }; an SQL block ends at its first }" : "unexpected character");
    while (at_ < text_.size() && (is_digit(text_[at_]) || (!number && (is_letter(text_[at_]) || text_[at_] == '$'))))
      ++at_;
    std::string word(text_.substr(start, at_ - start));
    const bool reserved = std::count(keywords().begin(), keywords().end(), word) > 0;
    return {number ? Lexeme::Kind::number : (reserved ? Lexeme::Kind::keyword : Lexeme::Kind::name), std::move(word),
            start};
  }

 private:
  static bool is_digit(char c) { return c >= '0' && c <= '9'; }
  static bool is_letter(char c) {
    return std::isalpha(static_cast<unsigned char>(c)) != 0 || c == '_' || static_cast<unsigned char>(c) >= 0x80;
  }

  /// Spaces next to the braces are dropped, line ends are not: the transcript shows the rest as it is.
  std::string block(std::size_t start) {
    const std::size_t end = text_.find('}', at_);
    if (end == std::string_view::npos) source_.fail(start, "this SQL block has no closing }");
    std::string_view sql = text_.substr(at_, end - at_);
    at_ = end + 1;
    sql.remove_prefix(std::min(sql.find_first_not_of(line_space), sql.size()));
    return std::string(sql.substr(0, sql.find_last_not_of(line_space) + 1));
  }

  std::string quoted(std::size_t start) {
    for (std::string name;; name += text_[at_++]) {
      if (at_ == text_.size() || text_[at_] == '\n') source_.fail(start, "this name has no closing \"");
      if (text_[at_] == '"' && !text_.substr(++at_).starts_with('"')) return name;
    }
  }

  const Source& source_;
  std::string_view text_;
  std::size_t at_ = 0;
};

class Parser {
 public:
  explicit Parser(const Source& source) : source_(source), lexer_(source), current_(lexer_.next()) {}

  Spec parse() {
    spec_.name = std::filesystem::path(source_.name()).stem().string();
    while (auto sql = block_after("setup")) spec_.setups.push_back(std::move(*sql));
    spec_.teardown = block_after("teardown");
    if (!is("session")) unexpected(spec_.teardown ? "'session'" : "'setup', 'teardown' or 'session'");
    while (accept("session")) session();
    while (accept("permutation")) permutation();
    if (current_.kind != Lexeme::Kind::end)
      unexpected(spec_.permutations.empty() ? "'step', 'session' or 'permutation'" : "a step's name or 'permutation'");
    return std::move(spec_);
  }

 private:
  [[nodiscard]] bool is(std::string_view text) const {
    return (current_.kind == Lexeme::Kind::keyword || current_.kind == Lexeme::Kind::symbol) && current_.text == text;
  }

  bool accept(std::string_view text) {
    if (!is(text)) return false;
    current_ = lexer_.next();
    return true;
  }

  Lexeme expect(Lexeme::Kind kind, std::string_view what) {
    if (current_.kind != kind) unexpected(what);
    return std::exchange(current_, lexer_.next());
  }

  [[noreturn]] void unexpected(std::string_view what) const {
    source_.fail(current_.offset,
                 fmt::format("expected {}{}", what,
                             current_.kind == Lexeme::Kind::name ? did_you_mean(current_.text, keywords()) : ""));
  }

  std::optional<std::string> block_after(std::string_view keyword) {
    return accept(keyword) ? std::optional(expect(Lexeme::Kind::block, "SQL in { }").text) : std::nullopt;
  }

  void session() {
    if (spec_.sessions.size() == limits::sessions)
      source_.fail(current_.offset, fmt::format("more than the limit of {} sessions", limits::sessions));
    Spec::Session session{expect(Lexeme::Kind::name, "the session's name").text, block_after("setup"), std::nullopt};
    if (!is("step")) unexpected("'step'");
    while (accept("step")) {
      const Lexeme name = expect(Lexeme::Kind::name, "the step's name");
      if (spec_.steps.size() == limits::steps)
        source_.fail(name.offset, fmt::format("more than the limit of {} steps", limits::steps));
      if (!numbers_.emplace(name.text, spec_.steps.size()).second)
        source_.fail(name.offset, fmt::format("duplicate step name '{}'", name.text));
      spec_.steps.push_back({name.text, spec_.sessions.size(), expect(Lexeme::Kind::block, "SQL in { }").text});
    }
    session.teardown = block_after("teardown");
    spec_.sessions.push_back(std::move(session));
  }

  std::size_t step_name() {
    const Lexeme name = expect(Lexeme::Kind::name, "a step's name");
    if (numbers_.contains(name.text)) return numbers_.at(name.text);
    std::vector<std::string> known{"permutation"};
    for (const Spec::Step& step : spec_.steps) known.push_back(step.name);
    source_.fail(name.offset, fmt::format("undefined step '{}'{}", name.text, did_you_mean(name.text, known)));
  }

  void permutation() {
    Spec::Permutation entries;
    std::map<std::size_t, std::size_t> awaited;  // step → offset of a marker
    do {
      if (entries.size() == limits::steps)
        source_.fail(current_.offset, fmt::format("more than the limit of {} steps", limits::steps));
      Spec::Entry& entry = entries.emplace_back(Spec::Entry{step_name(), {}});
      if (!accept("(")) continue;
      do {
        entry.markers.push_back(marker(entry.step, awaited));
      } while (accept(","));
      if (!accept(")")) unexpected("',' or ')'");
    } while (current_.kind == Lexeme::Kind::name);
    for (const Spec::Entry& entry : entries) awaited.erase(entry.step);
    if (!awaited.empty())
      source_.fail(awaited.begin()->second, "this marker names a step that is not in the permutation");
    spec_.permutations.push_back(std::move(entries));
  }

  Spec::Marker marker(std::size_t marked, std::map<std::size_t, std::size_t>& awaited) {
    if (accept("*")) return {};
    const std::size_t offset = current_.offset;
    const std::size_t step = step_name();
    if (spec_.steps[step].session == spec_.steps[marked].session)
      source_.fail(offset, "a step cannot wait for a step of its own session");
    awaited.emplace(step, offset);
    if (!accept("notices")) return {Spec::Marker::Kind::step, step, 0};
    const Lexeme count = expect(Lexeme::Kind::number, "a number of notices");
    if (count.text.size() > 9) source_.fail(count.offset, "this number is too large");
    return {Spec::Marker::Kind::notices, step, std::stoul(count.text)};
  }

  const Source& source_;
  Lexer lexer_;
  Lexeme current_;
  Spec spec_;
  std::map<std::string, std::size_t> numbers_;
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

Spec read_spec(const Source& source) { return Parser(source).parse(); }

}  // namespace isoprobe
