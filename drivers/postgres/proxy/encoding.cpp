#include "drivers/postgres/proxy/encoding.hpp"

#include <iconv.h>

#include <cstdint>
#include <map>

namespace isoprobe::postgres {
namespace {

/// The same encoding, by the name that iconv has for it.
std::string iconv_name(std::string name) {
  static const std::map<std::string, std::string> others{{"SJIS", "CP932"},
                                                         {"KOI8R", "KOI8-R"},
                                                         {"KOI8U", "KOI8-U"},
                                                         {"EUC_JIS_2004", "EUC-JISX0213"},
                                                         {"SHIFT_JIS_2004", "SHIFT_JISX0213"}};
  if (others.contains(name)) return others.at(name);
  if (name.starts_with("WIN")) return "CP" + name.substr(3);

  for (char& c : name) c = c == '_' ? '-' : c;
  return name;
}

std::string convert(std::string text, const std::string& from, const std::string& to) {
  if (from == to) return text;
  iconv_t converter = iconv_open(iconv_name(to).c_str(), iconv_name(from).c_str());
  if (reinterpret_cast<std::intptr_t>(converter) == -1) return text;

  constexpr std::size_t longest_character = 4;
  std::string converted(text.size() * longest_character, '\0');
  char* in = text.data();
  char* out = converted.data();
  std::size_t unread = text.size();
  std::size_t room = converted.size();
  const bool is_exact = iconv(converter, &in, &unread, &out, &room) == 0;
  iconv_close(converter);

  converted.resize(converted.size() - room);
  return is_exact ? converted : text;
}

}  // namespace

std::string ClientEncoding::to_utf8(const std::string& bytes) const { return convert(bytes, name, "UTF8"); }

std::string ClientEncoding::from_utf8(const std::string& text) const { return convert(text, "UTF8", name); }

}  // namespace isoprobe::postgres
