#include "host/wiring.hpp"

#include <algorithm>
#include <numeric>

#include "host/cap.hpp"
#include "host/units.hpp"
#include "model/limits.hpp"

namespace harken {
namespace {

using Names = std::vector<std::string>;

constexpr double microvolt = 1e-6;  // LSL's convention

Names texts(const char* const* list, int count) {
  Names found;
  for (int i = 0; list != nullptr && i < count; ++i) found.emplace_back(list[i] ? list[i] : "");
  return found;
}

// The names of the channels that the model takes, if it has any.
Names input_names(const Model& model, bool prepared, std::string& error) {
  Reader reader(model, "", error);
  const bool sensors = !prepared && reader.has("frontend.n_sensors_");
  const char* key = sensors ? "frontend.sensors_" : "decoder.channels_";
  return reader.has(key) ? reader.names(key) : Names();
}

Model suited(const Model& model, const Names& cap, std::string& error) {
  const Names known = input_names(model, /*prepared=*/true, error);
  if (known.empty() || !knows_only_cohort(model)) return model;
  if (cap.empty()) {
    error =
        "a model from a cohort must know where each electrode is: name the amplifier's channels";
    return {};
  }
  const std::vector<int> columns = columns_of(known, cap);
  const bool has_all = std::count(columns.begin(), columns.end(), -1) == 0;
  return has_all ? model : for_cap(model, {cap, {}}, error);
}

void warn(Wiring& wiring, const std::string& text, const Names& names) {
  if (names.empty()) return;
  const std::string more = " and " + std::to_string(names.size() - 1) + " more";
  wiring.warnings.push_back(text + " " + names[0] + (names.size() > 1 ? more : ""));
}

}  // namespace

Wiring wire(const Model& model, const harken_amplifier& amplifier, std::string& error) {
  Reader(model, "", error).within("channels", amplifier.channels, 1, limits::channels);
  if (!error.empty()) return {};
  const Names cap = texts(amplifier.names, amplifier.channels);
  const Names units = texts(amplifier.units, amplifier.channels);
  Wiring wiring{suited(model, cap, error), {}, amplifier.channels, {}};
  const Names wanted = input_names(wiring.model, amplifier.prepared != 0, error);
  if (!error.empty()) return {};

  // Unless both sides have names, the order decides, and the engine checks the number.
  const bool by_name = !wanted.empty() && !cap.empty();
  std::vector<int> columns(amplifier.channels);
  std::iota(columns.begin(), columns.end(), 0);
  if (by_name) columns = columns_of(wanted, cap);

  Names missing;
  Names unitless;
  for (const int column : columns) {
    const std::size_t place = wiring.channels.size();
    const std::string name = by_name ? wanted[place] : "channel " + std::to_string(place + 1);
    const auto scale = column < 0 || units.empty() ? 1.0 : factor_to_si(units[column]);
    if (column < 0) missing.push_back(name);
    if (!scale) unitless.push_back(name);
    wiring.channels.push_back({name, column, scale.value_or(microvolt)});
  }
  if (missing.size() == columns.size()) {
    error = "the amplifier must have some of the model's channels, such as " + wanted[0] +
            ", found others, such as " + cap[0];
  }
  warn(wiring, "going on without the channels that the amplifier lacks:", missing);
  warn(wiring, "taking the values as microvolts, for want of a known unit, on", unitless);
  return wiring;
}

}  // namespace harken
