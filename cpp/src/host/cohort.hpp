// Other listeners' backgrounds and responses, kept by electrode so that they can serve any cap.
#pragma once

#include <string>
#include <vector>

#include "host/matrices.hpp"
#include "host/sites.hpp"

namespace harken {

// A channel of another cap: the cohort's own channel number `same`, or else a point on the sphere.
struct Placement {
  std::string name;
  int same;  // -1 if there is none
  Position position;
};

struct Cohort {
  // In any reference and unit.
  struct Listener {
    RowMatrix autocovariance;  // (taps * channels, channels)
    RowMatrix response;        // (lags * features, channels)
  };

  std::vector<std::string> channels;  // empty if they have no names
  double rate;
  std::vector<Listener> listeners;
  RowMatrix gram;  // of the lagged features of their speech

  // Both take the part "decoder.cohort.". `write` sets only what depends on the channels.
  static Cohort read(Reader reader);
  void write(Model& model, const std::string& prefix) const;

  // What the listeners would have shown on these electrodes. If one is not the cohort's own, some
  // of the cohort's channels must have a standard position.
  Cohort on(const std::vector<Placement>& electrodes) const;

  // Sets the decoder's projection onto at most so many components, its background and its prior.
  void write_start(Model& model, const std::string& prefix, int components, Reader& reader) const;
};

}  // namespace harken
