#include "runner/race/judge/replies.hpp"

#include <algorithm>
#include <map>
#include <nlohmann/json.hpp>
#include <optional>
#include <set>
#include <sstream>
#include <utility>

#include "drivers/limits.hpp"
#include "runner/judge/values/cell_parts.hpp"
#include "runner/text/phrases.hpp"
#include "runner/text/unicode.hpp"

namespace isoprobe {
namespace {

using Degree = ReplyDifference::Degree;
using Texts = std::vector<std::string>;
using Document = nlohmann::json;

constexpr std::size_t longest_quote = 80;
/// Items that are not simply equal are each tried against so many others.
constexpr std::size_t most_rivals = 50;

/// A token keeps its own punctuation, whose place in it is random.
Texts words_in(const std::string& text) {
  constexpr const char* separators = " \t\r\n\"'<>,;:=&?(){}[]|";
  const auto is_of_clock = [](const CellPart& part) { return part.is_time() || part.shape == CellPart::Shape::date; };
  const std::string masked = mask(text, is_of_clock);

  Texts words;
  for (std::size_t end = 0, begin = 0; (begin = masked.find_first_not_of(separators, end)) != std::string::npos;) {
    end = masked.find_first_of(separators, begin);
    words.push_back(masked.substr(begin, end - begin));
  }
  return words;
}

/// With # for each number, and its sign and fraction.
std::string without_numbers(const std::string& word) {
  std::string rest;
  for (const CellPart& part : parts_of(word)) {
    const std::size_t digits = part.shape == CellPart::Shape::uuid ? 0 : part.text.find_first_not_of("0123456789.");
    const bool is_number = digits > 0 && part.shape != CellPart::Shape::punctuation;
    if (is_number && rest == "-") rest.clear();
    rest +=
        is_number ? "#" + std::string(part.text.substr(std::min(digits, part.text.size()))) : std::string(part.text);
  }
  return rest;
}

Degree compare_words(const std::string& found, const std::string& serial, const Texts& controls) {
  const Texts ours = words_in(found);
  const Texts theirs = words_in(serial);

  // Where a control has more or fewer words, only those before and after the difference count.
  std::vector<bool> is_noise(theirs.size());
  std::optional<std::pair<std::size_t, std::size_t>> ends;
  for (const std::string& control : controls) {
    const Texts again = words_in(control);
    for (std::size_t i = 0; again.size() == theirs.size() && i < again.size(); ++i)
      is_noise[i] = is_noise[i] || again[i] != theirs[i];
    if (again.size() == theirs.size()) continue;

    const auto head = static_cast<std::size_t>(
        std::mismatch(theirs.begin(), theirs.end(), again.begin(), again.end()).first - theirs.begin());
    const auto tail = static_cast<std::size_t>(
        std::mismatch(theirs.rbegin(), theirs.rend(), again.rbegin(), again.rend()).first - theirs.rbegin());
    ends = {std::min(head, ends ? ends->first : head), std::min(tail, ends ? ends->second : tail)};
  }

  const auto [head, tail] = ends.value_or(std::pair(theirs.size(), std::size_t{0}));
  if (ends ? ours.size() < std::max(head, tail) : ours.size() != theirs.size()) return Degree::words;

  Degree degree = Degree::none;
  const auto compare = [&](const std::string& word, std::size_t i) {
    if (is_noise[i] || word == theirs[i]) return;
    degree = std::max(degree, without_numbers(word) == without_numbers(theirs[i]) ? Degree::numbers : Degree::words);
  };
  for (std::size_t i = 0; i < head; ++i) compare(ours[i], i);
  for (std::size_t i = 1; i <= tail; ++i) compare(ours[ours.size() - i], theirs.size() - i);
  return degree;
}

void keep_worse(ReplyDifference& worst, ReplyDifference other) {
  if (other.degree > worst.degree) worst = std::move(other);
}

/// Gives each of `expected` the item of `found` that is most like it, whatever their order, and returns the worst.
template <typename Item, typename Compare>
ReplyDifference compare_unordered(const std::vector<Item>& found, const std::vector<Item>& expected, Compare compare,
                                  const ReplyDifference& if_missing) {
  std::multimap<Item, std::size_t> by_value;
  std::set<std::size_t> unused;
  for (std::size_t i = 0; i < found.size(); ++i) by_value.emplace(found[i], *unused.insert(i).first);

  std::vector<std::size_t> open;
  for (std::size_t i = 0; i < expected.size(); ++i) {
    const auto equal = by_value.extract(expected[i]);
    if (equal) unused.erase(equal.mapped());
    if (!equal) open.push_back(i);
  }

  ReplyDifference worst;
  for (const std::size_t i : open) {
    std::optional<std::pair<ReplyDifference, std::size_t>> best;
    std::size_t tries = 0;
    for (auto rival = unused.begin(); rival != unused.end() && tries++ < most_rivals; ++rival) {
      ReplyDifference difference = compare(found[*rival], i);
      if (!best || difference.degree < best->first.degree) best.emplace(std::move(difference), *rival);
      if (best->first.degree == Degree::none) break;
    }

    if (best) unused.erase(best->second);
    keep_worse(worst, best ? best->first : ReplyDifference{if_missing.degree, "", compare(Item(), i).expected});
    if (worst.degree == Degree::words) break;
  }
  return worst;
}

std::string quoted_value(const std::string& key, const Document& value) {
  const std::string text = value.dump(-1, ' ', false, Document::error_handler_t::replace);
  return shortened(key.empty() ? text : key + ": " + text, longest_quote);
}

ReplyDifference compare_values(const std::string& key, const Document& found, const Document& serial,
                               const std::vector<const Document*>& controls);

ReplyDifference compare_objects(const Document& found, const Document& serial,
                                const std::vector<const Document*>& controls) {
  ReplyDifference worst;
  bool keys_are_generated = false;
  for (const auto& [key, value] : serial.items()) {
    std::vector<const Document*> again;
    for (const Document* control : controls) {
      if (control->contains(key)) again.push_back(&control->at(key));
    }

    const Degree if_missing = without_numbers(key) == key ? Degree::words : Degree::numbers;
    if (again.size() < controls.size()) {
      keys_are_generated = true;
    } else if (found.contains(key)) {
      keep_worse(worst, compare_values(key, found.at(key), value, again));
    } else {
      keep_worse(worst, {if_missing, quoted_value("", found), quoted_value("", serial)});
    }
  }

  for (const auto& [key, value] : found.items()) {
    if (keys_are_generated || serial.contains(key)) continue;
    keep_worse(worst, {without_numbers(key) == key ? Degree::words : Degree::numbers, quoted_value(key, value),
                       quoted_value("", serial)});
  }
  return worst;
}

ReplyDifference compare_lists(const std::string& key, const Document& found, const Document& serial,
                              const std::vector<const Document*>& controls) {
  const auto is_as_long = [&](const Document* other) { return other->size() == serial.size(); };
  if (!std::all_of(controls.begin(), controls.end(), is_as_long)) return {};

  const auto length = [&](const Document& list) {
    return (key.empty() ? "" : key + " with ") + counted(list.size(), "item");
  };
  if (!is_as_long(&found)) return {Degree::numbers, length(found), length(serial)};

  const auto compare = [&](const Document& item, std::size_t i) {
    std::vector<const Document*> again;
    for (const Document* control : controls) again.push_back(&control->at(i));
    return compare_values(key, item, serial.at(i), again);
  };
  return compare_unordered(found.get_ref<const Document::array_t&>(), serial.get_ref<const Document::array_t&>(),
                           compare, {});
}

ReplyDifference compare_values(const std::string& key, const Document& found, const Document& serial,
                               const std::vector<const Document*>& controls) {
  const auto has_its_type = [&](const Document* other) {
    return other->type() == serial.type() || (other->is_number() && serial.is_number());
  };
  if (found == serial || !std::all_of(controls.begin(), controls.end(), has_its_type)) return {};
  if (has_its_type(&found) && serial.is_object()) return compare_objects(found, serial, controls);
  if (has_its_type(&found) && serial.is_array()) return compare_lists(key, found, serial, controls);

  const auto text_of = [](const Document& value) {
    return value.is_string() ? value.get<std::string>() : value.dump();
  };
  Texts again;
  for (const Document* control : controls) again.push_back(text_of(*control));
  const Degree degree = has_its_type(&found) ? compare_words(text_of(found), text_of(serial), again) : Degree::words;
  return {degree, quoted_value(key, found), quoted_value(key, serial)};
}

/// Nothing unless it is an object or a list, and not too deep to go through.
std::optional<Document> parse_document(const std::string& text) {
  const std::string_view trimmed = trim(text);
  if (!trimmed.starts_with('{') && !trimmed.starts_with('[')) return std::nullopt;

  bool is_too_deep = false;
  const auto watch_depth = [&](int depth, Document::parse_event_t, Document&) {
    is_too_deep = is_too_deep || depth > static_cast<int>(limits::nesting);
    return !is_too_deep;
  };
  Document document = Document::parse(trimmed, watch_depth, /*allow_exceptions=*/false);
  if (document.is_discarded() || is_too_deep) return std::nullopt;
  return document;
}

std::optional<ReplyDifference> compare_as_json(const std::string& found, const std::string& serial,
                                               const Texts& controls) {
  std::vector<Document> documents;
  Texts all{found, serial};
  all.insert(all.end(), controls.begin(), controls.end());
  for (const std::string& text : all) {
    std::optional<Document> document = parse_document(text);
    if (!document) return std::nullopt;
    documents.push_back(std::move(*document));
  }

  std::vector<const Document*> again;
  for (std::size_t i = 2; i < documents.size(); ++i) again.push_back(&documents[i]);
  return compare_values("", documents[0], documents[1], again);
}

Texts lines_in(const std::string& text) {
  Texts lines;
  std::istringstream stream(text);
  for (std::string line; std::getline(stream, line);) {
    if (!trim(line).empty()) lines.emplace_back(trim(line));
  }
  return lines;
}

}  // namespace

ReplyDifference compare_replies(const std::string& found, const std::string& serial, const Texts& controls) {
  if (found == serial) return {};
  if (std::optional<ReplyDifference> difference = compare_as_json(found, serial, controls)) return *difference;

  // A line that a control lacks, where the two cannot be laid side by side, is noise as a whole.
  Texts expected = lines_in(serial);
  std::vector<Texts> again(expected.size());
  for (const std::string& control : controls) {
    const Texts lines = lines_in(control);
    const std::set<std::string> present(lines.begin(), lines.end());
    const bool lines_up = lines.size() == expected.size();
    for (std::size_t i = 0; i < expected.size(); ++i) {
      if (!present.contains(expected[i])) again[i].push_back(lines_up ? lines[i] : "");
    }
  }
  for (std::size_t i = expected.size(); i-- > 0;) {
    if (std::count(again[i].begin(), again[i].end(), "") == 0) continue;
    expected.erase(expected.begin() + static_cast<std::ptrdiff_t>(i));
    again.erase(again.begin() + static_cast<std::ptrdiff_t>(i));
  }

  const auto compare = [&](const std::string& line, std::size_t i) {
    if (std::optional<ReplyDifference> difference = compare_as_json(line, expected[i], again[i])) return *difference;
    return ReplyDifference{compare_words(line, expected[i], again[i]), shortened(line, longest_quote),
                           shortened(expected[i], longest_quote)};
  };
  return compare_unordered(lines_in(found), expected, compare, {Degree::words});
}

}  // namespace isoprobe
