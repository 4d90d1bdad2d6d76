#include "engine/config.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <limits>

#include "model/limits.hpp"
#include "separation/layout.hpp"

namespace harken {
namespace {

constexpr double longest_delay = 10;   // s
constexpr double most_queued = 2.5e8;  // values

void fill_in(Reader& model, Config& config) {
  const bool sensors = config.raw_neural != 0 && model.has("frontend.n_sensors_");
  const char* channels = sensors ? "frontend.n_sensors_" : "decoder.n_channels_";
  if (config.channels == 0 && model.has(channels)) {
    config.channels = model.integer(channels, 1, limits::channels);
  }
  if (model.has("decoder.fs_")) {
    const double rate = model.number("decoder.fs_", limits::lowest_rate, limits::highest_rate);
    if (config.neural_rate == 0 && config.raw_neural == 0) config.neural_rate = rate;
    if (config.audio_rate == 0 && config.raw_audio == 0) config.audio_rate = rate;
  }
  if (config.buffer == 0) {
    config.buffer = 2 * (config.patience + std::abs(config.audio_delay)) + 0.5;
  }
  if (config.mix_rate == 0 && config.raw_audio != 0) config.mix_rate = config.audio_rate;
  if (config.mix_channels == 0) config.mix_channels = 1;
  if (config.left_ear == 0 && config.right_ear == 0) config.right_ear = 1;
}

void check_inputs(Reader& model, const Config& config) {
  model.within("neural_rate", config.neural_rate, limits::lowest_rate, limits::highest_rate);
  model.within("audio_rate", config.audio_rate, limits::lowest_rate, limits::highest_rate);
  model.within("channels", config.channels, 1, limits::channels);
  model.within("talkers", config.talkers, 1, limits::talkers);
  model.within("audio_delay", config.audio_delay, -longest_delay, longest_delay);
  model.within("patience", config.patience, 0.01, 60);
  const double least = 2 * (config.patience - std::min(config.audio_delay, 0.0));
  const double widest =
      std::max(config.neural_rate * config.channels, config.audio_rate * config.talkers);
  model.within("buffer", config.buffer, least, most_queued / widest);
  if ((config.raw_neural != 0 || config.raw_audio != 0) && !model.has("frontend.kind")) {
    model.fail("the model has no front end, so it takes prepared signals only");
  }
}

void check_sound(Reader& model, const Config& config) {
  model.within("attenuation", config.attenuation, 0, limits::attenuation);
  model.within("gain_time_constant", config.gain_time_constant, 0.001, 3600);
  model.within("mix_channels", config.mix_channels, 1, limits::mix_channels);
  model.within("volume", config.volume, -limits::attenuation, loudest_volume);
  model.within("ceiling", config.ceiling, 1e-6, std::numeric_limits<double>::infinity());
  if (config.mix_rate != 0) {
    model.within("mix_rate", config.mix_rate, limits::lowest_rate, limits::highest_rate);
  }
  if (config.microphones != 0 && !tracks_its_sound(config)) {
    model.fail("microphones need raw_audio, and no mix_rate but their own");
  }
}

}  // namespace

Config default_config(Reader& model) {
  Config config;
  std::memset(&config, 0, sizeof config);  // the padding too, where a later member may come to lie
  config.size = sizeof config;
  config.talkers = 2;
  config.patience = 1;
  config.attenuation = 12;
  config.gain_time_constant = 0.5;
  config.ceiling = 1;
  config.separator_latency = SeparatorOptions::default_latency;
  if (model.has("audio_delay")) {
    config.audio_delay = model.number("audio_delay", -longest_delay, longest_delay);
  }
  return config;
}

Config resolve(Reader& model, Config config) {
  fill_in(model, config);
  check_inputs(model, config);
  check_sound(model, config);
  return config;
}

}  // namespace harken
