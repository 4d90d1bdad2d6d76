#pragma once

namespace harken::spectra {

// The regular grid of a harmonic model. Harmonic i makes i cycles in `period` bins.
struct Grid {
  int bins;       // K, at most `period`
  int period;     // 2N
  int harmonics;  // N_max - 1, below period / 2

  // The mean, then a cosine and a sine for each harmonic.
  int coefficients() const { return 2 * harmonics + 1; }
  bool valid() const {
    return bins > 0 && bins <= period && harmonics > 0 && harmonics <= (period - 1) / 2;
  }
};

}  // namespace harken::spectra
