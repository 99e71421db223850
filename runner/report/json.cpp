#include "runner/report/json.hpp"

#include <fmt/format.h>

#include <array>
#include <nlohmann/json.hpp>

#include "drivers/fault.hpp"
#include "runner/report/formats.hpp"
#include "runner/text/unicode.hpp"

namespace isoprobe {
namespace {

using Json = nlohmann::ordered_json;

constexpr int current_format = 1;
constexpr std::array status_names{"none", "matches", "differs", "known-bug"};

// Each type lists its fields once, for a Writer and for a Reader. `always` fields are written even when empty.

template <typename Io, typename T>
void fields(Io& io, T& abort, const Abort* /*tag*/) {
  io.always("session", abort.session);
  io.always("cause", abort.cause);
}

template <typename Io, typename T>
void fields(Io& io, T& sent, const Sent* /*tag*/) {
  io.always("sql", sent.sql);
  io("added", sent.added);
  io("waited", sent.waited);
  io("tag", sent.tag);
  io("columns", sent.columns);
  io("rows", sent.rows);
  io("more_rows", sent.more_rows);
}

template <typename Io, typename T>
void fields(Io& io, T& step, const StepResult* /*tag*/) {
  io.always("number", step.number);
  io.always("session", step.session);
  io.always("sql", step.sql);
  io.always("status", step.status);
  io("started", step.started);
  io("finished", step.finished);
  io("queued", step.queued);
  io("waited", step.waited);
  io("waited_for", step.waited_for);
  io("error_code", step.error_code);
  io("error_message", step.error_message);
  io.always("sent", step.sent);
}

template <typename Io, typename T>
void fields(Io& io, T& table, const FinalTable* /*tag*/) {
  io.always("table", table.name);
  io.always("columns", table.columns);
  io.always("rows", table.rows);
  io("more_rows", table.more_rows);
}

template <typename Io, typename T>
void fields(Io& io, T& edge, const Edge* /*tag*/) {
  io.always("from", edge.from);
  io.always("to", edge.to);
  io.always("kind", edge.kind);
  io("predicate", edge.predicate);
  io("from_step", edge.from_step);
  io("to_step", edge.to_step);
  io("table", edge.table);
  io("row", edge.row);
  io("because", edge.because);
}

template <typename Io, typename T>
void fields(Io& io, T& counts, const OrderCounts* /*tag*/) {
  io.always("total", counts.total);
  io.always("judged", counts.judged);
  io.always("sampled", counts.sampled);
  io.always("seed", counts.seed);
  io.always("occurred", counts.occurred);
  io.always("not_serializable", counts.not_serializable);
  io.always("undecided", counts.undecided);
  io.always("waited", counts.waited);
  io.always("aborted", counts.aborted);
  io.always("aborted_needlessly", counts.aborted_needlessly);
  io.always("errors", counts.errors);
  if (io.sharded) io("example_rank", counts.example_rank);
}

template <typename Io, typename T>
void fields(Io& io, T& counts, const FuzzCounts* /*tag*/) {
  io.always("seed", counts.seed);
  io.always("sets", counts.sets);
  io("orders", counts.orders);
  io("failing_set", counts.failing_set);
  io("scenario", counts.scenario);
}

template <typename Io, typename T>
void fields(Io& io, T& difference, const Expectation::Difference* /*tag*/) {
  io.always("what", difference.what);
  io.always("expected", difference.expected);
  io.always("actual", difference.actual);
}

template <typename Io, typename T>
void fields(Io& io, T& shard, const Shard* /*tag*/) {
  io.always("number", shard.number);
  io.always("count", shard.count);
  io.always("plan", shard.plan);
}

template <typename Io, typename T>
void fields(Io& io, T& result, const Result* /*tag*/) {
  if (io.sharded) io.always("index", result.index);
  io.always("server", result.server);
  io("group", result.group);
  io.always("scenario", result.scenario);
  io.always("anomaly", result.anomaly);
  io.always("strategy", result.strategy);
  io.always("verdict", result.verdict);
  io.always("serializable", result.serializable);
  io.always("blocked", result.blocked);
  io.always("aborts", result.aborts);
  io("reason", result.reason);
  io("needless_abort", result.needless_abort);
  io("known_bug", result.known_bug);
  io("expected", result.expected.status);
  io("differences", result.expected.differences);
  io("orders", result.orders);
  io("fuzz", result.fuzz);
  io("serial_order", result.serial_order);
  io("cycle", result.cycle);
  io("cycle_class", result.cycle_class);
  io("explanation", result.explanation);
  io("edges", result.edges);
  io("notes", result.notes);
  io("description", result.description);
  io("sessions", result.sessions);
  io.always("steps", result.steps);
  io("final", result.final);
}

template <typename T>
concept Optional = requires(T value) {
  value.has_value();
};
template <typename T>
concept List = requires(T value) {
  value.emplace_back();
};
template <typename T>
concept Scalar = std::is_arithmetic_v<T> || std::is_same_v<T, std::string>;

struct Writer {
  bool sharded = false;
  Json object = Json::object();

  template <typename T>
  [[nodiscard]] Json write(const T& value) const {
    if constexpr (std::is_same_v<T, double>) {
      return value < 1e15 ? Json(static_cast<std::uint64_t>(value)) : Json(value);
    } else if constexpr (std::is_same_v<T, Verdict>) {
      return name_of(value);
    } else if constexpr (std::is_same_v<T, Expectation::Status>) {
      return status_names.at(static_cast<std::size_t>(value));
    } else if constexpr (Scalar<T>) {
      return value;
    } else if constexpr (Optional<T>) {
      return value ? write(*value) : Json();
    } else if constexpr (List<T>) {
      Json array = Json::array();
      for (const auto& item : value) array.push_back(write(item));
      return array;
    } else {
      Writer inner{sharded};
      fields(inner, value, &value);
      return std::move(inner.object);
    }
  }

  template <typename T>
  void always(const char* key, const T& value) {
    object[key] = write(value);
  }

  template <typename T>
  void operator()(const char* key, const T& value) {
    if constexpr (List<T>) {
      if (!value.empty()) always(key, value);
    } else if constexpr (Optional<T>) {
      if (value) always(key, value);
    } else if (value != T()) {
      always(key, value);
    }
  }
};

struct Reader {
  const Json& object;
  bool sharded = true;

  template <typename Enum, typename Name>
  static Enum named(const Json& json, Name name) {
    for (const Enum value : {Enum{0}, Enum{1}, Enum{2}, Enum{3}}) {
      if (json == name(value)) return value;
    }
    throw InputError("unknown value '" + json.get<std::string>() + "'");
  }

  template <typename T>
  static void read(const Json& json, T& value) {
    if constexpr (std::is_same_v<T, Verdict>) {
      value = named<T>(json, name_of);
    } else if constexpr (std::is_same_v<T, Expectation::Status>) {
      value = named<T>(json, [](T status) { return status_names.at(static_cast<std::size_t>(status)); });
    } else if constexpr (Scalar<T>) {
      if (std::is_integral_v<T> && json.is_number() && !json.is_number_unsigned()) throw InputError("expected a count");
      json.get_to(value);
    } else if constexpr (Optional<T>) {
      if (!json.is_null()) read(json, value.emplace());
    } else if constexpr (List<T>) {
      if (!json.is_array()) throw InputError("expected an array");
      for (const Json& item : json) read(item, value.emplace_back());
    } else {
      if (!json.is_object()) throw InputError("expected an object");
      Reader inner{json};
      fields(inner, value, &value);
    }
  }

  template <typename T>
  void always(const char* key, T& value) {
    (*this)(key, value);
  }

  template <typename T>
  void operator()(const char* key, T& value) {
    if (const auto found = object.find(key); found != object.end()) read(*found, value);
  }
};

/// ASCII only, so that no control character of any kind reaches a terminal.
std::string dump(const Json& json) { return json.dump(-1, ' ', true, Json::error_handler_t::replace); }

}  // namespace

std::string render_json(const Report& report, const RenderOptions& /*options*/) {
  const Writer writer{report.shard.has_value()};
  std::string text = fmt::format("{{\"format\": {},{} \"results\": [", current_format,
                                 report.shard ? " \"shard\": " + dump(writer.write(report.shard)) + "," : "");
  for (const Result& result : report.results)
    text += (&result == report.results.data() ? "\n" : ",\n") + dump(writer.write(result));
  return text + "\n]}\n";
}

std::string differences_json(const std::vector<Disagreement>& differences) {
  Json changes = Json::array();
  for (const Disagreement& each : differences) {
    changes.push_back({{"scenario", each.title},
                       {"strategy", each.strategy},
                       {"before", each.outcomes.at(0).first},
                       {"after", each.outcomes.at(1).first}});
  }
  return dump({{"format", current_format}, {"changes", std::move(changes)}}) + "\n";
}

Report read_report(const std::string& name, const std::string& text) {
  try {
    const Json json = Json::parse(text, [](int depth, Json::parse_event_t, const Json&) {
      if (depth > 32) throw InputError("nested too deeply");
      return true;
    });
    if (!json.contains("format") || !json.contains("results")) throw InputError("it has no 'format' and 'results'");
    if (json["format"] != current_format)
      throw InputError(fmt::format("this isoprobe reads format {}; the file is from a newer one", current_format));
    Report report;
    Reader reader{json};
    reader("shard", report.shard);
    reader("results", report.results);
    if (report.shard && (report.shard->number == 0 || report.shard->number > report.shard->count))
      throw InputError("its shard is out of range");
    for (const Json& result : json["results"]) {
      if (!result.contains("scenario") || !result.contains("strategy") || !result.contains("verdict"))
        throw InputError("a result has no scenario, strategy or verdict");
    }
    return report;
  } catch (const std::exception& error) {
    const std::string_view message = error.what();
    throw InputError(
        printable(fmt::format("{}: not a result file: {}", name,
                              message.starts_with('[') ? message.substr(message.find(' ') + 1) : message)));
  }
}

}  // namespace isoprobe
