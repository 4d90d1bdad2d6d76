#include "host/units.hpp"

#include <cmath>
#include <locale>
#include <sstream>
#include <utility>

namespace harken {

std::optional<double> factor_to_si(const std::string& unit) {
  std::string text = unit;
  for (char& c : text) c = c == ',' ? '.' : std::tolower(c, std::locale::classic());
  std::istringstream words(text);
  words.imbue(std::locale::classic());
  double factor = 1;
  if (text.find_first_of("0123456789") != std::string::npos && !(words >> factor)) return {};
  std::string name;
  for (std::string word; words >> word;) name += word;
  if (name.empty()) {
    const bool power = factor <= 0 && factor >= -15 && factor == std::round(factor);
    return power ? std::optional(std::pow(10, factor)) : std::nullopt;
  }
  if (factor == 0) return {};

  // The micro sign and the letter mu, in UTF-8, and the former in Latin-1.
  constexpr std::pair<const char*, double> prefixes[] = {
      {"", 1},         {"m", 1e-3},        {"milli", 1e-3},    {"u", 1e-6},     {"micro", 1e-6},
      {"\xb5", 1e-6},  {"\xc2\xb5", 1e-6}, {"\xce\xbc", 1e-6}, {"n", 1e-9},     {"nano", 1e-9},
      {"pico", 1e-12}, {"p", 1e-12},       {"f", 1e-15},       {"femto", 1e-15}};
  for (const auto& [prefix, scale] : prefixes) {
    for (const char* base : {"v", "volt", "volts", "t", "tesla"}) {
      if (name == std::string(prefix) + base) return factor * scale;
    }
  }
  return {};
}

}  // namespace harken
