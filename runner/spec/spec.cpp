#include "runner/spec/spec.hpp"

#include <fmt/format.h>

#include <filesystem>
#include <map>
#include <set>
#include <string_view>
#include <utility>

#include "drivers/limits.hpp"
#include "runner/spec/lexer.hpp"
#include "runner/text/phrases.hpp"

namespace isoprobe {
namespace {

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
