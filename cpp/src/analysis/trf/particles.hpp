// The forward-backward particle smoother for a model with Gaussian-mixture process noise:
// algorithm 7 of Miran's dissertation. The transition and the observation may be any functions.
// A window costs O(particles^2) at most; particles whose weight has vanished cost nothing.
#pragma once

#include <cstdint>
#include <functional>

#include "analysis/trf/mixture_model.hpp"

namespace harken::trf {

// Maps the (particles, states) array at one step to `out`. Returns false to stop the smoother.
using ParticleFunction = std::function<bool(int step, const double* states, double* out)>;

struct ParticleOptions {
  int particles = 0;  // U
  std::uint64_t seed = 0;
  ParticleFunction transition;      // f_n, to (particles, states)
  ParticleFunction log_likelihood;  // log P(y_n | x), to (particles)
};

// Where the results go. Within a window, one index is one particle's path.
struct ParticlePaths {
  double* starts = nullptr;   // (windows, particles, states): the state before each window
  double* states = nullptr;   // (steps, particles, states)
  double* weights = nullptr;  // (windows, particles), given all the data
};

// Returns the log-likelihood (4.32), or NaN if a function gave up or no particle fits the data.
// The components' covariances must be positive definite.
double smooth_particles(const MixtureModel& model, const ParticleOptions& options,
                        const ParticlePaths& out);

}  // namespace harken::trf
