#include "host/sites.hpp"

#include <cmath>
#include <map>
#include <string_view>

#include "signal/constants.hpp"

namespace harken {
namespace {

// A step is 5 % of the way from the nasion to the inion, or from ear to ear.
constexpr int steps_to_equator = 8;
constexpr double polar_step = pi / 16;
constexpr double azimuth_step = pi / 20;

// The rows from the front to the back: each one's letters, and those that it has from number 7 on.
constexpr std::array<std::array<const char*, 2>, 21> rows{{
    {"n", "n"},   {"nfp", "nfp"}, {"fp", "fp"}, {"afp", "afp"}, {"af", "af"}, {"aff", "aff"},
    {"f", "f"},   {"ffc", "fft"}, {"fc", "ft"}, {"fcc", "ftt"}, {"c", "t"},   {"ccp", "ttp"},
    {"cp", "tp"}, {"cpp", "tpp"}, {"p", "p"},   {"ppo", "ppo"}, {"po", "po"}, {"poo", "poo"},
    {"o", "o"},   {"oi", "oi"},   {"i", "i"},
}};

// Both angles are in steps: down from the vertex, and round to the right from the nose.
Position on_sphere(double polar, double azimuth) {
  const double across = std::sin(polar * polar_step);
  return {across * std::sin(azimuth * azimuth_step), across * std::cos(azimuth * azimuth_step),
          std::cos(polar * polar_step)};
}

// The site in the row that is `front` steps before the vertex, `right` steps from the midline.
Position on_the_right(int front, int right) {
  if (std::abs(front) >= steps_to_equator) {
    return on_sphere(std::abs(front), front > 0 ? right : 20 - right);
  }
  if (right >= steps_to_equator) return on_sphere(right, 10 - front);

  // Above the equator, a row divides evenly the circle through its middle and its two ends.
  const Position middle = on_sphere(front, 0);
  const Position end = on_sphere(steps_to_equator, 10 - front);
  const double height = std::hypot(middle[1] - end[1], middle[2]);  // of the arc over its chord
  const double radius = (end[0] * end[0] + height * height) / (2 * height);
  const double angle = std::atan2(end[0], radius - height) * right / steps_to_equator;
  const double descent = radius * (1 - std::cos(angle)) / height;
  return {radius * std::sin(angle), middle[1] + descent * (end[1] - middle[1]),
          (1 - descent) * middle[2]};
}

std::map<std::string, Position> standard_positions() {
  std::map<std::string, Position> all;
  const auto add_pair = [&](const std::string& letters, int even, const char* half,
                            Position right) {
    all[letters + std::to_string(even) + half] = right;
    all[letters + std::to_string(even - 1) + half] = {-right[0], right[1], right[2]};
  };
  int front = 10;
  for (const auto& [inner, outer] : rows) {
    all[std::string(inner) + "z"] = on_the_right(front, 0);
    const int last = std::abs(front) >= steps_to_equator ? 2 : 10;
    for (int even = 2; even <= last; even += 2) {
      const char* letters = even < 8 ? inner : outer;
      add_pair(letters, even, "", on_the_right(front, even));
      add_pair(letters, even, "h", on_the_right(front, even - 1));
    }
    --front;
  }
  add_pair("o", 10, "", on_the_right(-10, 2));  // other names of I1 and I2
  add_pair("a", 2, "", on_sphere(11.5, 10.5));
  add_pair("m", 2, "", on_sphere(11, 12));
  return all;
}

bool ends_with(std::string_view text, std::string_view end) {
  return text.size() >= end.size() && text.substr(text.size() - end.size()) == end;
}

}  // namespace

std::string site(std::string name) {
  for (char& letter : name) {
    if (letter >= 'A' && letter <= 'Z') letter = static_cast<char>(letter - 'A' + 'a');
  }
  name.erase(0, name.find_first_not_of(" \t"));
  name.erase(name.find_last_not_of(" \t.") + 1);
  if (name.rfind("eeg ", 0) == 0 || name.rfind("eeg_", 0) == 0) {
    name.erase(0, name.find_first_not_of(" _", 3));
  }
  for (const std::string_view reference : {"-ref", "_ref", "-le", "_le", "-avg", "_avg"}) {
    if (ends_with(name, reference)) name.resize(name.size() - reference.size());
  }
  static const std::map<std::string, std::string> renamed{
      {"t3", "t7"}, {"t4", "t8"}, {"t5", "p7"}, {"t6", "p8"}};
  const auto found = renamed.find(name);
  return found == renamed.end() ? name : found->second;
}

std::optional<Position> standard_position(const std::string& name) {
  static const std::map<std::string, Position> all = standard_positions();
  const auto found = all.find(site(name));
  if (found == all.end()) return std::nullopt;
  return found->second;
}

}  // namespace harken
