// The filter bank of Heintz et al.: 15 fourth-order gammatone filters, evenly spaced in ERB from
// 150 to 4000 Hz. A band is the real part of (1 - pole / z)^-4, scaled to a gain of 1 at its
// centre.
#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <vector>

#include "signal/constants.hpp"

namespace harken {

inline constexpr int gammatone_bands = 15;
inline constexpr double gammatone_exponent = 0.6;  // built into the kernels

struct GammatoneBand {
  double decay;  // per sample
  double angle;

  std::complex<double> pole() const { return std::polar(std::exp(-decay), angle); }

  // Of the real part, at the centre.
  double gain() const {
    const std::complex<double> image = 1.0 - std::polar(std::exp(-decay), -2 * angle);
    return std::abs(std::pow(-std::expm1(-decay), -4) + 1.0 / (image * image * image * image)) / 2;
  }

  // In samples: the mean of the impulse response's square, which is nearly (n + 2)^3 exp(-decay n).
  double delay() const { return std::max(0.0, 3.5 / decay - 2); }
};

// Those below 0.45 of the rate.
inline std::vector<GammatoneBand> gammatone_bands_at(double rate) {
  // Equivalent rectangular bandwidth in hertz (Glasberg and Moore 1990).
  constexpr double ear_quality = 9.26449;
  constexpr double least_bandwidth = 24.7;
  constexpr double narrowest = 150 / ear_quality + least_bandwidth;
  constexpr double widest = 4000 / ear_quality + least_bandwidth;

  std::vector<GammatoneBand> bands;
  for (int band = 0; band < gammatone_bands; ++band) {
    // Even steps on the ERB scale are even ratios of bandwidth.
    const double width = narrowest * std::pow(widest / narrowest, band / (gammatone_bands - 1.0));
    const double centre = (width - least_bandwidth) * ear_quality;
    if (centre >= 0.45 * rate) break;
    bands.push_back({2 * pi * 1.019 * width / rate, 2 * pi * centre / rate});
  }
  return bands;
}

// One frame of a spectrogram: the 15 filters' levels, summed by neighbours into `bands` from low to
// high. A band has the same filters at any rate of the audio.
template <class Real>
void pool_bands(const float* levels, int bands, Real* out) noexcept {
  std::fill_n(out, bands, Real{0});
  for (int i = 0; i < gammatone_bands; ++i) out[i * bands / gammatone_bands] += levels[i];
}

}  // namespace harken
