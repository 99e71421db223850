#include "drivers/system/ports.hpp"

// clang-format off
#include <utility>  // Before Asio, which in some versions forgets it.
#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>
// clang-format on

#include "drivers/fault.hpp"

namespace isoprobe {

using Tcp = boost::asio::ip::tcp;

unsigned free_port() {
  try {
    boost::asio::io_context io;
    return Tcp::acceptor(io, {boost::asio::ip::address_v4::loopback(), 0}).local_endpoint().port();
  } catch (const boost::system::system_error& error) {
    throw RunFault("cannot find a free port: " + error.code().message());
  }
}

bool is_listening(unsigned port) {
  boost::asio::io_context io;
  for (const char* loopback : {"127.0.0.1", "::1"}) {
    boost::system::error_code error;
    Tcp::socket(io).connect({boost::asio::ip::make_address(loopback), static_cast<unsigned short>(port)}, error);
    if (!error) return true;
  }
  return false;
}

}  // namespace isoprobe
