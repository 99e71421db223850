#include "drivers/system/decompression.hpp"

#include <brotli/decode.h>
#include <zlib.h>
#include <zstd.h>

#include <algorithm>
#include <cctype>
#include <cstdint>
#include <memory>
#include <vector>

namespace isoprobe {
namespace {

using Bytes = std::vector<std::uint8_t>;

/// Each of these fills `plain` and cuts it to length, or says that it could not.
bool inflate_into(Bytes& packed, int window_bits, Bytes& plain) {
  z_stream stream{};
  if (inflateInit2(&stream, window_bits) != Z_OK) return false;

  stream.next_in = packed.data();
  stream.avail_in = static_cast<uInt>(packed.size());
  stream.next_out = plain.data();
  stream.avail_out = static_cast<uInt>(plain.size());
  const bool has_ended = inflate(&stream, Z_FINISH) == Z_STREAM_END;
  if (has_ended) plain.resize(stream.total_out);
  inflateEnd(&stream);
  return has_ended;
}

bool unpack_into(const std::string& encoding, Bytes& packed, Bytes& plain) {
  constexpr int with_either_header = MAX_WBITS + 32;
  if (encoding == "gzip" || encoding == "x-gzip") return inflate_into(packed, with_either_header, plain);
  // Some servers leave out the header that the standard asks for.
  if (encoding == "deflate")
    return inflate_into(packed, with_either_header, plain) || inflate_into(packed, -MAX_WBITS, plain);

  std::size_t size = plain.size();
  bool has_ended = false;
  if (encoding == "br") {
    has_ended =
        BrotliDecoderDecompress(packed.size(), packed.data(), &size, plain.data()) == BROTLI_DECODER_RESULT_SUCCESS;
  } else if (encoding == "zstd") {
    size = ZSTD_decompress(plain.data(), plain.size(), packed.data(), packed.size());
    has_ended = ZSTD_isError(size) == 0;
  }
  if (has_ended) plain.resize(size);
  return has_ended;
}

}  // namespace

std::optional<std::string> decompress(const std::string& encoding, std::string bytes, std::size_t most) {
  std::string name = encoding;
  std::transform(name.begin(), name.end(), name.begin(), [](unsigned char c) { return std::tolower(c); });
  if (bytes.empty() || name.empty() || name == "identity") return bytes;

  // Most bodies are small, so room for the largest is only the second try.
  constexpr std::size_t usual_size = 1U << 18U;
  Bytes packed(bytes.begin(), bytes.end());
  for (const std::size_t room : {std::min(usual_size, most), most}) {
    Bytes plain(room);
    if (unpack_into(name, packed, plain)) return std::string(plain.begin(), plain.end());
  }
  return std::nullopt;
}

}  // namespace isoprobe
