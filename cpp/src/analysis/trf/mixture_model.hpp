// Views of the arrays that define a state-space model with Gaussian-mixture process noise
// (Miran's dissertation, section 4.1). All arrays are row-major, and belong to the caller.
#pragma once

#include <cstddef>
#include <limits>

namespace harken::trf {

// What a smoother returns in place of a log-likelihood.
inline constexpr double failure = std::numeric_limits<double>::quiet_NaN();

// The start x_0 and the process noise w_n of (4.1). One component holds for `hold` steps.
struct MixtureModel {
  int steps = 0;       // N
  int states = 0;      // d
  int components = 0;  // M
  int hold = 1;        // W; the last window may be shorter

  const double* weights = nullptr;             // (components)
  const double* means = nullptr;               // (components, states)
  const double* covariances = nullptr;         // (components, states, states)
  const double* initial_mean = nullptr;        // (states)
  const double* initial_covariance = nullptr;  // (states, states)

  int windows() const { return (steps + hold - 1) / hold; }
  int first_step(int window) const { return window * hold; }
  int length(int window) const { return window + 1 < windows() ? hold : steps - window * hold; }
};

// Item `index` of an array whose items have `size` numbers each.
template <class Number>
Number* item(Number* array, std::ptrdiff_t index, std::ptrdiff_t size) {
  return array + index * size;
}

}  // namespace harken::trf
