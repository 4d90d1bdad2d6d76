// From an amplifier's channels and units to those of a model.
#pragma once

#include <cmath>
#include <string>
#include <vector>

#include "harken/host.h"
#include "model/model.hpp"

namespace harken {

struct Wiring {
  // One for each channel of the model.
  struct Channel {
    std::string name;
    int column;    // the amplifier's, or -1 if it has none
    double scale;  // to the model's unit
  };

  // Writes the model's channels from one frame of the amplifier's.
  template <class Sample>
  void pick(const Sample* frame, double* picked) const noexcept {
    for (const Channel& channel : channels) {
      *picked++ = channel.column < 0 ? NAN : channel.scale * frame[channel.column];
    }
  }

  Model model;  // fitted to the cap, if it knew only its cohort
  std::vector<Channel> channels;
  int columns = 0;
  std::vector<std::string> warnings;
};

// Sets `error` if the amplifier cannot serve the model.
Wiring wire(const Model& model, const harken_amplifier& amplifier, std::string& error);

}  // namespace harken
