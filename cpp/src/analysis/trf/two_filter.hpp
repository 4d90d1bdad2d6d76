// The two-filter smoother for a linear model with Gaussian-mixture process noise: algorithm 8 of
// Miran's dissertation. Time and memory are linear in the number of steps.
//
// A hypothesis about one window is a triple: a term of the forward filter, the window's component,
// and a term of the backward filter. Its probability (4.31) is the same at each step of the window.
// So each window is first reduced, per component, to one transition and one likelihood; both
// filters and the ranking of the triples then advance a window at a time, and only the triples that
// are kept are smoothed step by step. Components of weight zero cost nothing.
#pragma once

#include "analysis/trf/mixture_model.hpp"

namespace harken::trf {

// The transitions A_n, and each step's likelihood exp(constant + shift' x - x' precision x / 2).
struct LinearSteps {
  const double* transitions = nullptr;  // (steps, states, states), or one for all steps
  bool time_varying = false;
  const double* precisions = nullptr;  // (steps, states, states): C' inv(R) C
  const double* shifts = nullptr;      // (steps, states): C' inv(R) y
  const double* constants = nullptr;   // (steps)
};

// The most terms that each mixture keeps.
struct MixtureLimits {
  int forward = 1;   // Gamma_F
  int backward = 1;  // Gamma_B
  int smoothed = 1;  // Gamma_S
};

// Where the results go. Each array must be zero on entry.
struct Smoothed {
  double* means = nullptr;        // (steps, states), of x_1 ... x_N
  double* covariances = nullptr;  // (steps, states, states)
  double* memberships = nullptr;  // (windows, components)
  // (components, 1 + 2 states, 1 + 2 states): the sum over steps of E[u u'; that component],
  // where u = (1, x_(n-1), w_n). The M-step needs nothing else of the process noise.
  double* moments = nullptr;
  double* initial_mean = nullptr;        // (states), of x_0
  double* initial_covariance = nullptr;  // (states, states)
};

// Returns the log-likelihood (4.33), or NaN if the numbers left the range of a double.
double smooth_two_filter(const MixtureModel& model, const LinearSteps& steps,
                         const MixtureLimits& limits, const Smoothed& out);

}  // namespace harken::trf
