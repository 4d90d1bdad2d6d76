#include "host/cap.hpp"

#include <algorithm>
#include <cmath>

#include "decoders/likelihood/learning/learner.hpp"
#include "host/cohort.hpp"
#include "model/limits.hpp"
#include "signal/constants.hpp"

namespace harken {
namespace {

using Names = std::vector<std::string>;

constexpr int fewest_channels = 2;     // one alone has no reference
constexpr int fewest_sources = 8;      // standard sites of the cohort, from which others are placed
constexpr int enough_shared = 16;      // names of the cohort, however many others are unknown
constexpr double same_site = pi / 6;   // radians within which a position agrees with its name
constexpr double least_energy = 0.02;  // of the mean response in a second, in noise variances

std::string listed(const Names& names) {
  constexpr std::size_t most = 64;
  std::string text;
  for (std::size_t i = 0; i < std::min(names.size(), most); ++i) {
    text += (i == 0 ? "" : ", ") + names[i].substr(0, 40);
  }
  return names.size() > most ? text + " and " + std::to_string(names.size() - most) + " more"
                             : text;
}

int index_of(const std::string& name, const Names& names) {
  const auto found = std::find_if(names.begin(), names.end(), [&](const std::string& other) {
    return site(other) == site(name);
  });
  return found == names.end() ? -1 : static_cast<int>(found - names.begin());
}

// The earlobes do not count, since amplifiers often number their inputs from A1.
int count_standard(const Names& names) {
  return static_cast<int>(std::count_if(names.begin(), names.end(), [](const std::string& name) {
    return standard_position(name) && site(name) != "a1" && site(name) != "a2";
  }));
}

// A few names of another scheme match by chance, such as C3 among BioSemi's A1 to D32.
bool mostly(int count, const Names& names) { return 2 * count >= static_cast<int>(names.size()); }

std::optional<Position> on_unit_sphere(const Position& point) {
  const double radius = std::hypot(point[0], point[1], point[2]);
  if (!std::isnormal(radius)) return std::nullopt;
  return Position{point[0] / radius, point[1] / radius, point[2] / radius};
}

bool agree(const Position& a, const Position& b) {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2] > std::cos(same_site);
}

// A standard name says more than a measured position does, since the cohort's electrodes were put
// on by the same names. A position overrules it only if the electrode is plainly somewhere else.
std::vector<Placement> place(const Names& known, const Cap& cap, Reader& reader) {
  const auto shared = static_cast<int>(
      std::count_if(cap.channels.begin(), cap.channels.end(),
                    [&](const std::string& name) { return index_of(name, known) >= 0; }));
  const int sources = count_standard(known);
  const bool interpolates = sources >= fewest_sources && mostly(sources, known);
  const bool names_count = shared >= enough_shared || mostly(shared, cap.channels) ||
                           (interpolates && mostly(count_standard(cap.channels), cap.channels));
  if (!cap.positions.empty() && !interpolates) {
    reader.fail("a montage needs a cohort with at least " + to_text(fewest_sources) +
                " channels of the 10-5 system, found " + listed(known));
  }

  std::vector<Placement> placed;
  for (std::size_t c = 0; c < cap.channels.size(); ++c) {
    const std::string& name = cap.channels[c];
    const auto given = cap.positions.empty() ? std::nullopt : on_unit_sphere(cap.positions[c]);
    const bool named = names_count && interpolates && standard_position(name);
    const Position standard = named ? standard_position(name).value_or(Position{}) : Position{};
    const int same = names_count ? index_of(name, known) : -1;
    if (given && !(named && agree(*given, standard))) {
      placed.push_back({name, -1, *given});
    } else if (named || same >= 0) {
      placed.push_back({name, same, standard});
    }
  }

  if (placed.size() >= fewest_channels) return placed;
  if (cap.positions.empty()) {
    reader.fail("channels must have names of the cohort or of the 10-5 system, at least " +
                to_text(fewest_channels) + " and half of them: the cohort has " + listed(known) +
                ", and the data have " + listed(cap.channels) +
                ". For another cap, give its montage: --montage NAME to harken listen, live or "
                "calibrate. For recordings, first make a model with Tracker.for_cap or harken fit "
                "--model FILE --channels NAME... --montage NAME");
  }
  reader.fail("montage must place at least " + to_text(fewest_channels) + " of the channels " +
              listed(cap.channels));
  return placed;
}

// The learned entries are those whose names end in an underscore.
void forget_learned(Model& model) {
  for (auto entry = model.begin(); entry != model.end();) {
    const std::string& name = entry->first;
    const bool learned = name.rfind("decoder.", 0) == 0 && name.back() == '_';
    entry = learned || name == "validation" ? model.erase(entry) : std::next(entry);
  }
}

// The learner makes the filters that the decoder runs, given some that have the right shapes.
void write_encoding(Model& model, const Layout& layout, Reader& decoder) {
  const auto zeros = [](int layers, int rows, int columns) {
    return to_entry(RowMatrix::Zero(layers * rows, columns), layers);
  };
  const std::vector<int> lags = model["decoder.courses_"].shape;
  const std::vector<int> taps = model["decoder.autocovariance_"].shape;
  const int directions = model["decoder.directions_"].shape[1];
  model["decoder.whitening_"] = zeros(taps[0], taps[1], directions);
  model["decoder.response_"] = zeros(lags[0], lags[1], directions);
  model["decoder.ignored_response_"] = model["decoder.response_"];
  model["decoder.noise_"] = model["decoder.amplitude_"] = scalar_entry(1);
  std::optional<Learner> learner = Learner::create(decoder, layout);
  if (!learner) return;
  learner->refit();
  learner->write(model, "decoder.");
}

}  // namespace

Model for_cap(const Model& model, const Cap& cap, std::string& error) {
  Model result = model;
  Reader decoder(result, "decoder.", error);
  if (!decoder.has("cohort.kind")) decoder.fail("only a model from a cohort can serve another cap");
  decoder.within("the number of channels", static_cast<double>(cap.channels.size()), 0,
                 limits::channels);
  if (!cap.positions.empty() && cap.positions.size() != cap.channels.size()) {
    decoder.fail("there must be a position for each channel, or for none");
  }
  Cohort cohort = Cohort::read(decoder.part("cohort."));
  const int components = decoder.integer("components", 1, 256);
  const double delay = decoder.has("delay_") ? decoder.number("delay_", -10, 10) : 0;
  if (!cap.channels.empty()) {
    if (cohort.channels.empty()) {
      decoder.fail("a cohort whose channels have no names cannot serve another cap");
    }
    const std::vector<Placement> placed = place(cohort.channels, cap, decoder);
    if (!decoder.ok()) return {};
    cohort = cohort.on(placed);
    cohort.write(result, "decoder.cohort.");
  }
  if (!decoder.ok()) return {};

  const auto width = static_cast<int>(cohort.listeners[0].response.cols());
  forget_learned(result);
  result["decoder.fs_"] = result["decoder.rate_"] = scalar_entry(cohort.rate);
  result["decoder.n_channels_"] = {Entry::Type::integer, {}, {static_cast<double>(width)}, ""};
  if (cohort.channels.empty()) {
    result["decoder.channels_"] = result["decoder.cohort.channels"];
  } else {
    result["decoder.channels_[]"] = result["decoder.cohort.channels[]"];
  }
  result["decoder.scale_"] = scalar_entry(1);
  result["decoder.delay_"] = scalar_entry(delay);  // it belongs to the equipment, not to the cap
  cohort.write_start(result, "decoder.", components, decoder);
  if (!decoder.ok()) return {};

  double energy = 0;
  for (const double value : result["decoder.prior_mean_"].values) energy += value * value;
  if (!cap.channels.empty() && cohort.rate * energy < least_energy) {
    decoder.fail("the channels " + listed(cohort.channels) +
                 " hold next to none of the cohort's response to speech, so tracking would be at "
                 "chance: add electrodes near the ears and on top of the head, such as T7, T8, Cz");
  }
  write_encoding(result, {width, 1, cohort.rate, 1}, decoder);
  return decoder.ok() ? result : Model{};
}

bool knows_only_cohort(const Model& model) {
  std::string error;
  const Reader decoder(model, "decoder.", error);
  return decoder.has("cohort.kind") && !decoder.has("tallies_");
}

std::vector<int> columns_of(const Names& wanted, const Names& channels) {
  std::vector<int> columns;
  for (const std::string& name : wanted) {
    const auto exact = std::find(channels.begin(), channels.end(), name);
    columns.push_back(exact != channels.end() ? static_cast<int>(exact - channels.begin())
                                              : index_of(name, channels));
  }
  return columns;
}

}  // namespace harken
