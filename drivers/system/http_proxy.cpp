#include "drivers/system/http_proxy.hpp"

#include <algorithm>
#include <array>
#include <deque>
#include <functional>
#include <list>
#include <utility>  // Boost 1.81 uses std::exchange without including it.
// clang-format off
#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/write.hpp>
// clang-format on

#include "drivers/fault.hpp"
#include "drivers/system/http_reader.hpp"

namespace isoprobe {
namespace {

namespace net = boost::asio;
using ErrorCode = boost::system::error_code;
using TcpSocket = net::ip::tcp::socket;
using Acceptor = net::ip::tcp::acceptor;

}  // namespace

/// A new request, which waits until it may go to the server.
struct HeldRequest {
  std::string first_bytes;
  std::function<void()> go_on;
};

/// What the relays of one port share. They may outlive their proxy, until the reactor drops their handlers.
struct HttpPort {
  std::vector<HttpExchange> exchanges;
  std::function<void(HeldRequest)> when_admitted;
};

/// One client's connection, and its own to the server.
class HttpRelay : public std::enable_shared_from_this<HttpRelay> {
 public:
  HttpRelay(TcpSocket client, std::shared_ptr<HttpPort> port)
      : client_(std::move(client)), server_(client_.get_executor()), port_(std::move(port)) {}

  /// With an `own_request`, there is no client.
  void start(unsigned server_port, std::string own_request = "") {
    ErrorCode error;
    for (const char* loopback : {"127.0.0.1", "::1"}) {
      server_.close(error);
      server_.connect({net::ip::make_address(loopback), static_cast<unsigned short>(server_port)}, error);
      if (!error) break;
    }
    for (TcpSocket* socket : {&client_, &server_}) socket->set_option(net::ip::tcp::no_delay(true), error);

    has_client_ = own_request.empty();
    to_server_ = std::move(own_request);
    has_client_ ? read_client() : write_server();
    read_server();
  }

  [[nodiscard]] bool is_in_exchange() const { return reader_.is_in_exchange(); }

  void close() {
    ErrorCode ignored;
    client_.close(ignored);
    server_.close(ignored);
    reader_.close();
    collect();
  }

 private:
  void read_client() {
    client_.async_read_some(net::buffer(from_client_), [self = shared_from_this()](ErrorCode error, std::size_t size) {
      if (error) {
        self->server_.shutdown(TcpSocket::shutdown_send, error);
        return;
      }
      self->to_server_.assign(self->from_client_.data(), size);
      if (!self->reader_.is_between_requests()) return self->write_server();
      self->port_->when_admitted({self->to_server_, [self] { self->write_server(); }});
    });
  }

  void write_server() {
    reader_.from_client(to_server_);
    net::async_write(server_, net::buffer(to_server_), [self = shared_from_this()](ErrorCode error, std::size_t) {
      if (!error && self->has_client_) self->read_client();
    });
  }

  void read_server() {
    server_.async_read_some(net::buffer(from_server_), [self = shared_from_this()](ErrorCode error, std::size_t size) {
      if (error) return self->close();

      self->reader_.from_server({self->from_server_.data(), size});
      self->collect();
      if (self->has_client_) return self->write_client(size);
      self->is_in_exchange() ? self->read_server() : self->close();
    });
  }

  void write_client(std::size_t size) {
    net::async_write(
        client_, net::buffer(from_server_, size),
        [self = shared_from_this()](ErrorCode error, std::size_t) { error ? self->close() : self->read_server(); });
  }

  void collect() {
    for (HttpExchange& exchange : reader_.take()) port_->exchanges.push_back(std::move(exchange));
  }

  static constexpr std::size_t buffer_size = 1U << 14U;

  TcpSocket client_;
  TcpSocket server_;
  std::shared_ptr<HttpPort> port_;
  HttpReader reader_;
  bool has_client_ = true;
  std::array<char, buffer_size> from_client_{};
  std::array<char, buffer_size> from_server_{};
  std::string to_server_;
};

struct HttpProxy::State : std::enable_shared_from_this<State> {
  struct Listener {
    std::list<Acceptor> acceptors;
    std::shared_ptr<HttpPort> port = std::make_shared<HttpPort>();
    std::vector<std::weak_ptr<HttpRelay>> relays;
  };

  explicit State(net::io_context& context) : io(context) {}

  void start_relay(Listener& listener, TcpSocket client, const std::string& own_request) const {
    const auto relay = std::make_shared<HttpRelay>(std::move(client), listener.port);
    std::erase_if(listener.relays, [](const auto& other) { return other.expired(); });
    listener.relays.push_back(relay);
    relay->start(server_port, own_request);
  }

  void accept(Listener& listener, Acceptor& acceptor) {
    acceptor.async_accept([weak = weak_from_this(), &listener, &acceptor](ErrorCode error, TcpSocket client) {
      const std::shared_ptr<State> self = weak.lock();
      if (!self) return;
      self->accept(listener, acceptor);
      if (!error) self->start_relay(listener, std::move(client), "");
    });
  }

  net::io_context& io;
  std::deque<Listener> listeners;
  unsigned server_port = 0;
  bool holds_requests = false;
  std::deque<HeldRequest> held;
};

HttpProxy::HttpProxy(Reactor& reactor, std::size_t ports) : state_(std::make_shared<State>(reactor.io())) {
  while (state_->listeners.size() < ports) {
    State::Listener& listener = state_->listeners.emplace_back();
    listener.port->when_admitted = [weak = state_->weak_from_this()](HeldRequest request) {
      const std::shared_ptr<State> state = weak.lock();
      if (!state || !state->holds_requests) return request.go_on();
      state->held.push_back(std::move(request));
    };

    try {
      using Endpoint = net::ip::tcp::endpoint;
      const Acceptor& first = listener.acceptors.emplace_back(state_->io, Endpoint(net::ip::address_v4::loopback(), 0));
      // For clients that take "localhost" to be this.
      listener.acceptors.emplace_back(state_->io,
                                      Endpoint(net::ip::address_v6::loopback(), first.local_endpoint().port()));
    } catch (const boost::system::system_error& error) {
      if (listener.acceptors.empty())
        throw RunFault("cannot listen on the loopback interface: " + error.code().message());
    }
    for (Acceptor& acceptor : listener.acceptors) state_->accept(listener, acceptor);
  }
}

HttpProxy::~HttpProxy() {
  for (std::size_t port = 0; port < state_->listeners.size(); ++port) hang_up(port);
}

unsigned HttpProxy::number_of(std::size_t port) const {
  return state_->listeners[port].acceptors.front().local_endpoint().port();
}

void HttpProxy::forward_to(unsigned server_port) { state_->server_port = server_port; }

void HttpProxy::send(std::size_t port, const std::string& request) {
  state_->start_relay(state_->listeners[port], TcpSocket(state_->io), request);
}

bool HttpProxy::awaits_reply(std::size_t port) const {
  const auto& relays = state_->listeners[port].relays;
  return std::any_of(relays.begin(), relays.end(), [](const std::weak_ptr<HttpRelay>& weak) {
    const std::shared_ptr<HttpRelay> relay = weak.lock();
    return relay && relay->is_in_exchange();
  });
}

std::vector<HttpExchange> HttpProxy::take_exchanges(std::size_t port) {
  return std::exchange(state_->listeners[port].port->exchanges, {});
}

void HttpProxy::hang_up(std::size_t port) {
  for (const std::weak_ptr<HttpRelay>& weak : std::exchange(state_->listeners[port].relays, {})) {
    if (const std::shared_ptr<HttpRelay> relay = weak.lock()) relay->close();
  }
}

void HttpProxy::hold_requests(bool held) {
  state_->holds_requests = held;
  while (!held && has_held_request()) admit();
}

bool HttpProxy::has_held_request() const { return !state_->held.empty(); }

std::string HttpProxy::admit() {
  const HeldRequest request = std::move(state_->held.front());
  state_->held.pop_front();
  request.go_on();
  return request.first_bytes;
}

}  // namespace isoprobe
