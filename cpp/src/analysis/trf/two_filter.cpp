#include "analysis/trf/two_filter.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <utility>
#include <vector>

#include "analysis/trf/gaussians.hpp"
#include "analysis/trf/log_weights.hpp"

namespace harken::trf {
namespace {

using RowMajor = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

// The indices of the `limit` largest probabilities, leaving out those that are zero.
std::vector<int> likeliest(const std::vector<double>& probabilities, int limit) {
  std::vector<int> order(probabilities.size());
  std::iota(order.begin(), order.end(), 0);
  const int count = std::min(static_cast<int>(order.size()), limit);
  std::partial_sort(order.begin(), order.begin() + count, order.end(), [&](int a, int b) {
    return probabilities[a] > probabilities[b] || (probabilities[a] == probabilities[b] && a < b);
  });
  order.resize(count);
  while (probabilities[order.back()] == 0) order.pop_back();
  return order;
}

double total(const std::vector<double>& probabilities, const std::vector<int>& kept) {
  double sum = 0;
  for (const int index : kept) sum += probabilities[index];
  return sum;
}

// A running weighted mean and scatter, which does not cancel when the mean is far from zero.
void merge(double weight, double weight_so_far, const Vector& mean, const Matrix& covariance,
           double* merged_mean, double* merged_covariance) {
  Eigen::Map<Vector> centre(merged_mean, mean.size());
  Eigen::Map<Matrix> spread(merged_covariance, mean.size(), mean.size());
  const double share = weight / (weight_so_far + weight);
  const Vector distance = mean - centre;
  centre += share * distance;
  spread = (1 - share) * (spread + share * distance.lazyProduct(distance.transpose())) +
           share * covariance;
}

// A whole window under one component, as a function of the state before it.
struct Span {
  Transition transition;  // to the window's last state, given its observations
  Potential likelihood;   // of its observations, times the component's weight
};

// A term of the forward filter (4.20).
struct Term {
  double log_weight;
  Gaussian density;
};

class TwoFilter {
 public:
  TwoFilter(const MixtureModel& model, const LinearSteps& steps, const MixtureLimits& limits,
            const Smoothed& out)
      : model_(model), steps_(steps), limits_(limits), out_(out), states_(model.states) {
    for (int m = 0; m < model.components; ++m) {
      noise_.push_back(
          gaussian(item(model.means, m, states_), square(model.covariances, m), states_));
    }
  }

  double run() {
    double log_likelihood = 0;
    filtered_.push_back({{0, gaussian(model_.initial_mean, model_.initial_covariance, states_)}});
    for (int window = 0; window < model_.windows(); ++window) {
      log_likelihood += filter_forward(window);
      if (!std::isfinite(log_likelihood)) return failure;
    }
    future_ = {Potential::flat(states_)};
    for (int window = model_.windows() - 1; window >= 0; --window) {
      if (!smooth_backward(window)) return failure;
    }
    return log_likelihood;
  }

 private:
  template <class Number>
  Number* square(Number* array, int index) const {
    return item(array, index, states_ * states_);
  }

  Eigen::Map<const RowMajor> transition(int step) const {
    return {square(steps_.transitions, steps_.time_varying ? step : 0), states_, states_};
  }

  // Carries `likelihood` from the window's end to its start, (4.29). Returns the window's steps,
  // each given all the data that the likelihood has taken in by then.
  std::vector<Transition> pull_through(int window, int component, Potential& likelihood) {
    std::vector<Transition> given(model_.length(window));
    Transition prior{{}, noise_[component].mean, noise_[component].root};
    for (int j = model_.length(window) - 1; j >= 0; --j) {
      const int step = model_.first_step(window) + j;
      likelihood.precision +=
          Eigen::Map<const Matrix>(square(steps_.precisions, step), states_, states_);
      likelihood.shift += Eigen::Map<const Vector>(item(steps_.shifts, step, states_), states_);
      likelihood.constant += steps_.constants[step];
      prior.matrix = transition(step);
      given[j] = conditioner_.pull_back(prior, likelihood);
    }
    return given;
  }

  Span reduce(int window, int component) {
    Span span{{}, Potential::flat(states_)};
    std::vector<Transition> given = pull_through(window, component, span.likelihood);
    span.likelihood.constant += std::log(model_.weights[component]);

    Transition& whole = span.transition;
    whole = std::move(given.back());
    Matrix covariance = squared(whole.root);
    for (int j = model_.length(window) - 2; j >= 0; --j) {
      covariance += squared(times(whole.matrix, given[j].root));
      whole.offset += whole.matrix.lazyProduct(given[j].offset);
      whole.matrix = times(whole.matrix, given[j].matrix);
    }
    whole.root = std::move(covariance);
    factorize(whole.root);
    return span;
  }

  // Lines 3-5 of the algorithm. Returns the window's term of the log-likelihood.
  double filter_forward(int window) {
    std::vector<Span>& spans = spans_.emplace_back();
    for (int m = 0; m < model_.components; ++m) spans.push_back(reduce(window, m));

    const std::vector<Term>& before = filtered_.back();
    std::vector<double> weights;
    for (const Term& term : before) {
      for (const Span& span : spans) {
        weights.push_back(term.log_weight +
                          conditioner_.log_evidence(term.density, span.likelihood));
      }
    }
    const double log_evidence = normalize(weights);
    if (!std::isfinite(log_evidence)) return failure;

    const std::vector<int> kept = likeliest(weights, limits_.forward);
    const double kept_weight = total(weights, kept);
    std::vector<Term> after;
    for (const int index : kept) {
      const Span& span = spans[index % model_.components];
      const Transition& step = span.transition;
      const Gaussian start =
          conditioner_.posterior(before[index / model_.components].density, span.likelihood);
      Gaussian end{step.matrix.lazyProduct(start.mean) + step.offset,
                   squared(times(step.matrix, start.root)) + squared(step.root)};
      factorize(end.root);
      after.push_back({std::log(weights[index] / kept_weight), std::move(end)});
    }
    filtered_.push_back(std::move(after));
    return log_evidence;
  }

  // Lines 9-13 of the algorithm.
  bool smooth_backward(int window) {
    // The backward filter at the window's start (4.30): a term per future and component.
    std::vector<Potential> ahead;
    for (const Potential& future : future_) {
      for (const Span& span : spans_[window]) {
        Potential& joint = ahead.emplace_back(future);
        conditioner_.pull_back(span.transition, joint);
        joint.precision += span.likelihood.precision;
        joint.shift += span.likelihood.shift;
        joint.constant += span.likelihood.constant;
      }
    }

    const std::vector<Term>& past = filtered_[window];
    std::vector<double> weights;
    for (const Potential& joint : ahead) {
      for (const Term& term : past) {
        weights.push_back(term.log_weight + conditioner_.log_evidence(term.density, joint));
      }
    }
    const double log_evidence = normalize(weights);
    if (!std::isfinite(log_evidence)) return false;

    const int pasts = static_cast<int>(past.size());
    const std::vector<int> kept = likeliest(weights, limits_.smoothed);
    const double kept_weight = total(weights, kept);
    double weight_so_far = 0;
    for (const int index : kept) {
      const int joint = index / pasts;
      const double weight = weights[index] / kept_weight;
      const int component = joint % model_.components;
      Potential likelihood = future_[joint / model_.components];
      const std::vector<Transition> given = pull_through(window, component, likelihood);
      const Gaussian start = conditioner_.posterior(past[index % pasts].density, likelihood);
      add_path(window, component, weight, weight_so_far, start, given);
      weight_so_far += weight;
    }

    // A backward term is no density, so it is ranked by its share of the smoothed one.
    std::vector<double> shares(ahead.size());
    for (std::size_t i = 0; i < weights.size(); ++i) shares[i / pasts] += weights[i];
    future_.clear();
    for (const int index : likeliest(shares, limits_.backward)) {
      future_.push_back(std::move(ahead[index]));
      future_.back().constant -= log_evidence;
    }
    return true;
  }

  // Adds one hypothesis about a window to the results.
  void add_path(int window, int component, double weight, double weight_so_far,
                const Gaussian& start, const std::vector<Transition>& given) {
    const Eigen::Index d = states_;
    const Eigen::Index size = 1 + 2 * d;
    Eigen::Map<Matrix> moments(item(out_.moments, component, size * size), size, size);
    item(out_.memberships, window, model_.components)[component] += weight;

    Vector mean = start.mean;
    Matrix covariance = squared(start.root);
    if (window == 0) {
      merge(weight, weight_so_far, mean, covariance, out_.initial_mean, out_.initial_covariance);
    }
    Vector expected(size);
    int step = model_.first_step(window);
    for (const Transition& next : given) {
      // w_n = pull x_(n-1) + offset + innovation. Differencing moments of x would cancel.
      const Matrix pull = next.matrix - transition(step);
      const Matrix innovation = squared(next.root);
      const Matrix cross = times(pull, covariance);
      expected << 1, mean, pull.lazyProduct(mean) + next.offset;
      moments.noalias() += weight * expected * expected.transpose();
      moments.block(1, 1, d, d) += weight * covariance;
      moments.block(1 + d, 1, d, d) += weight * cross;
      moments.block(1, 1 + d, d, d) += weight * cross.transpose();
      moments.block(1 + d, 1 + d, d, d) += weight * (times_transposed(cross, pull) + innovation);

      mean = next.matrix.lazyProduct(expected.segment(1, d)) + next.offset;
      covariance = times_transposed(times(next.matrix, covariance), next.matrix) + innovation;
      merge(weight, weight_so_far, mean, covariance, item(out_.means, step, d),
            square(out_.covariances, step));
      ++step;
    }
  }

  MixtureModel model_;
  LinearSteps steps_;
  MixtureLimits limits_;
  Smoothed out_;
  Eigen::Index states_;
  Conditioner conditioner_;
  std::vector<Gaussian> noise_;
  std::vector<std::vector<Span>> spans_;     // by window and component
  std::vector<std::vector<Term>> filtered_;  // at the start of each window
  std::vector<Potential> future_;            // (4.21), of the data after the current window
};

}  // namespace

double smooth_two_filter(const MixtureModel& model, const LinearSteps& steps,
                         const MixtureLimits& limits, const Smoothed& out) {
  return TwoFilter(model, steps, limits, out).run();
}

}  // namespace harken::trf
