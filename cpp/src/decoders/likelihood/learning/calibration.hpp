// How a response, which is kept in units of a sample's noise, shows in one listener's residual.
#pragma once

#include <cmath>

namespace harken {

struct Calibration {
  double noise;      // the variance of the weighted residual where speech has its power
  double weight;     // a sample's, on average
  double amplitude;  // the share of the response that held up on new data
  double ignored;    // an ignored talker's response over an attended one's

  // The factor from a response to what it evokes in the residual.
  double unit() const noexcept { return std::sqrt(noise / weight); }
};

}  // namespace harken
