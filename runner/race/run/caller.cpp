#include "runner/race/run/caller.hpp"

#include <cstdio>

#include "drivers/limits.hpp"

namespace isoprobe {

Caller::Caller(Stage& stage, const Racer& program, std::size_t port) : stage_(stage), port_(port) {
  if (program.request.empty()) {
    process_ = stage.start_command(program.command, port, /*races=*/true);
  } else {
    stage.http().send(port, program.request);
  }
}

Caller::~Caller() {
  if (!stage_.application().serve.empty()) {
    stage_.http().hang_up(port_);
    std::ignore = stage_.http().take_exchanges(port_);
  }
  if (!process_ || !stage_.application().shows_output) return;

  const std::string printed =
      process_->output().tail(limits::compared_bytes) + process_->errors().tail(limits::compared_bytes);
  std::ignore = std::fwrite(printed.data(), 1, printed.size(), stderr);
}

std::optional<int> Caller::exit_code() {
  if (process_) return process_->exit_code();
  return stage_.http().awaits_reply(port_) ? std::nullopt : std::optional(0);
}

ProgramExit Caller::finish() {
  ProgramExit exit{exit_code().value_or(0), process_ ? process_->last_words() : ""};
  if (process_) exit.printed = stage_.without_ports(process_->output().tail(limits::compared_bytes));
  if (stage_.application().serve.empty()) return exit;

  stage_.http().hang_up(port_);
  exit.exchanges = stage_.http().take_exchanges(port_);
  for (HttpExchange& exchange : exit.exchanges) {
    exchange = {.method = exchange.method,
                .target = exchange.target,
                .status = exchange.status,
                .body = stage_.without_ports(std::move(exchange.body)),
                .unread = exchange.unread};
  }
  return exit;
}

}  // namespace isoprobe
