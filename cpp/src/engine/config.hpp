// The engine's one configuration. C, Python and the commands all fill this structure, and take
// their defaults from here. harken.h explains its members.
#pragma once

#include "harken/harken.h"
#include "model/model.hpp"

namespace harken {

using Config = harken_options;

inline constexpr double loudest_volume = 60;  // dB

// The defaults, with what the model says of its equipment. The model may be empty.
Config default_config(Reader& model);

// Fills in the members that 0 leaves to the model, and fails the reader if any is out of range.
// `mix_rate` stays 0 if the rate of the sound is not known, because the audio is envelopes.
Config resolve(Reader& model, Config config);

// Whether the audio that is tracked is also the sound that is mixed, so that `hear` can do both.
inline bool tracks_its_sound(const Config& config) noexcept {
  return config.raw_audio != 0 && config.mix_rate == config.audio_rate;
}

}  // namespace harken
