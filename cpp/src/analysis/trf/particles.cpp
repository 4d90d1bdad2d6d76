#include "analysis/trf/particles.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <random>
#include <vector>

#include "analysis/trf/gaussians.hpp"
#include "analysis/trf/log_weights.hpp"

namespace harken::trf {
namespace {

// The standard fixes the engine's output but not that of its distributions, which would make a
// seed mean something else on each platform.
class Random {
 public:
  explicit Random(std::uint64_t seed) : engine_(seed) {}

  double uniform() { return static_cast<double>(engine_() >> 11U) * 0x1p-53; }

  // Marsaglia's polar method.
  double normal() {
    has_spare_ = !has_spare_;
    if (!has_spare_) return spare_;
    for (;;) {
      const double a = 2 * uniform() - 1;
      const double b = 2 * uniform() - 1;
      const double radius = a * a + b * b;
      if (radius > 0 && radius < 1) {
        const double scale = std::sqrt(-2 * std::log(radius) / radius);
        spare_ = b * scale;
        return a * scale;
      }
    }
  }

  // An index with the given probabilities, never one whose probability is zero.
  int choice(const double* probabilities, int count) {
    double left = uniform();
    int chosen = 0;
    for (int i = 0; i < count && left >= 0; ++i) {
      if (probabilities[i] > 0) chosen = i;
      left -= probabilities[i];
    }
    return chosen;
  }

 private:
  std::mt19937_64 engine_;
  double spare_ = 0;
  bool has_spare_ = false;
};

class ParticleSmoother {
 public:
  ParticleSmoother(const MixtureModel& model, const ParticleOptions& options,
                   const ParticlePaths& out)
      : model_(model),
        options_(options),
        out_(out),
        states_(model.states),
        count_(options.particles),
        random_(options.seed),
        labels_(model.windows(), std::vector<int>(options.particles)),
        predicted_(states_, count_),
        draw_(states_) {
    for (int m = 0; m < model.components; ++m) {
      noise_.push_back(gaussian(item(model.means, m, states_),
                                item(model.covariances, m, states_ * states_), states_));
    }
  }

  double run() {
    const Gaussian initial = gaussian(model_.initial_mean, model_.initial_covariance, states_);
    Eigen::Map<Matrix> start = cloud(out_.starts, 0);
    start.setZero();
    for (int u = 0; u < count_; ++u) add_draw(initial, start.col(u).data());

    double log_likelihood = 0;
    for (int window = 0; window < model_.windows(); ++window) {
      if (window > 0) resample(window);
      log_likelihood += filter_forward(window);
      if (!std::isfinite(log_likelihood)) return failure;
    }
    for (int window = model_.windows() - 2; window >= 0; --window) {
      if (!reweight_backward(window)) return failure;
    }
    return log_likelihood;
  }

 private:
  // One column per particle.
  Eigen::Map<Matrix> cloud(double* array, int index) const {
    return {item(array, index, states_ * count_), states_, count_};
  }

  double* weights(int window) const { return item(out_.weights, window, count_); }

  void add_draw(const Gaussian& density, double* state) {
    for (double& number : draw_) number = random_.normal();
    Eigen::Map<Vector>(state, states_) +=
        density.mean.head(states_) +
        density.root.values().topLeftCorner(states_, states_).lazyProduct(draw_);
  }

  // Line 7, by systematic resampling, which adds the least noise.
  void resample(int window) {
    const double* weight = weights(window - 1);
    const Eigen::Map<Matrix> ends = cloud(out_.states, model_.first_step(window) - 1);
    Eigen::Map<Matrix> starts = cloud(out_.starts, window);
    const double offset = random_.uniform();
    double cumulative = weight[0];
    for (int u = 0, parent = 0; u < count_; ++u) {
      while (cumulative <= (u + offset) / count_ && parent + 1 < count_) {
        cumulative += weight[++parent];
      }
      starts.col(u) = ends.col(parent);
    }
  }

  // Lines 3-6. Returns the window's term of the log-likelihood.
  double filter_forward(int window) {
    std::vector<int>& labels = labels_[window];
    for (int& label : labels) label = random_.choice(model_.weights, model_.components);

    std::vector<double> weight(count_), fit(count_);
    const double* previous = cloud(out_.starts, window).data();
    for (int j = 0; j < model_.length(window); ++j) {
      const int step = model_.first_step(window) + j;
      Eigen::Map<Matrix> current = cloud(out_.states, step);
      if (!options_.transition(step, previous, current.data())) return failure;
      for (int u = 0; u < count_; ++u) add_draw(noise_[labels[u]], current.col(u).data());
      if (!options_.log_likelihood(step, current.data(), fit.data())) return failure;
      for (int u = 0; u < count_; ++u) weight[u] += fit[u];
      previous = current.data();
    }
    const double log_sum = normalize(weight);
    std::copy(weight.begin(), weight.end(), weights(window));
    return log_sum - std::log(count_);
  }

  // Line 11: each particle of the next window shares its weight among those that could have
  // led to it. Its own component sets the density, as that held for the rest of its path too.
  bool reweight_backward(int window) {
    const int step = model_.first_step(window + 1);
    if (!options_.transition(step, cloud(out_.states, step - 1).data(), predicted_.data())) {
      return false;
    }
    // All the particles below this together weigh less than 1e-9.
    const double negligible = 1e-9 / count_;
    double* weight = weights(window);
    std::vector<int> parents;
    std::vector<double> log_weight;
    for (int u = 0; u < count_; ++u) {
      if (weight[u] <= negligible) continue;
      parents.push_back(u);
      log_weight.push_back(std::log(weight[u]));
    }
    std::fill_n(weight, count_, 0.0);

    const auto size = static_cast<Eigen::Index>(parents.size());
    std::vector<double> share(size);
    Matrix sources(states_, size);
    for (int m = 0; m < model_.components; ++m) {
      for (Eigen::Index i = 0; i < size; ++i) {
        sources.col(i) = predicted_.col(parents[i]) + noise_[m].mean.head(states_);
        solve_lower(noise_[m].root, states_, sources.col(i).data());
      }
      for (int next = 0; next < count_; ++next) {
        const double next_weight = weights(window + 1)[next];
        if (labels_[window + 1][next] != m || next_weight <= negligible) continue;
        Vector target = cloud(out_.states, step).col(next);
        solve_lower(noise_[m].root, states_, target.data());
        for (Eigen::Index i = 0; i < size; ++i) {
          share[i] = log_weight[i] - 0.5 * (sources.col(i) - target).squaredNorm();
        }
        if (!std::isfinite(normalize(share))) return false;
        for (Eigen::Index i = 0; i < size; ++i) weight[parents[i]] += next_weight * share[i];
      }
    }
    return true;
  }

  MixtureModel model_;
  ParticleOptions options_;
  ParticlePaths out_;
  int states_;
  int count_;
  Random random_;
  std::vector<Gaussian> noise_;
  std::vector<std::vector<int>> labels_;  // each particle's component, by window
  Matrix predicted_;
  Vector draw_;
};

}  // namespace

double smooth_particles(const MixtureModel& model, const ParticleOptions& options,
                        const ParticlePaths& out) {
  return ParticleSmoother(model, options, out).run();
}

}  // namespace harken::trf
