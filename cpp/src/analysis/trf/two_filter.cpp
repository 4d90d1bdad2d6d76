#include "analysis/trf/two_filter.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <utility>
#include <vector>

#include "analysis/trf/gaussians.hpp"
#include "analysis/trf/log_weights.hpp"
#include "kernels/product.hpp"

namespace harken::trf {
namespace {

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

// The mean and covariance of a mixture, kept so that they do not cancel far from zero.
struct Merged {
  double weight = 0;
  Vector mean;
  SquareMatrix covariance;

  void add(double its_weight, const Vector& its_mean, const SquareMatrix& its_covariance) {
    weight += its_weight;
    if (mean.size() == 0) {
      mean = its_mean;
      covariance = its_covariance;
      return;
    }
    const double share = its_weight / weight;
    const Vector distance = its_mean - mean;
    mean += share * distance;
    SquareMatrix spread(covariance.size());
    spread.values() =
        (1 - share) * (covariance.values() + (share * distance).lazyProduct(distance.transpose()));
    spread.add(its_covariance, share);
    covariance = std::move(spread);
  }

  void write(int states, double* out_mean, double* out_covariance) const {
    Eigen::Map<Vector>(out_mean, states) = mean.head(states);
    Eigen::Map<Matrix>(out_covariance, states, states) =
        covariance.values().topLeftCorner(states, states);
  }
};

// A component whose weight is above zero. EM often leaves others, which cost nothing.
struct Component {
  int index;
  Transition step;  // with the first transition

  // The weighted sums of the covariances in `Smoothed::moments`.
  SquareMatrix of_state;
  SquareMatrix of_noise_and_state;
  SquareMatrix of_noise;
};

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
      : model_(model),
        steps_(steps),
        limits_(limits),
        out_(out),
        states_(model.states),
        size_(kernels::padded<double>(states_)) {
    const SquareMatrix zero = SquareMatrix::zero(size_);
    for (int m = 0; m < model.components; ++m) {
      if (model.weights[m] == 0) continue;
      auto [mean, root] =
          gaussian(item(model.means, m, states_), square(model.covariances, m), states_);
      components_.push_back({m, {transition(0), mean, root}, zero, zero, zero});
    }
  }

  double run() {
    const Gaussian initial = gaussian(model_.initial_mean, model_.initial_covariance, states_);
    const double log_likelihood =
        components_.size() == 1 ? smooth_gaussian(initial) : smooth_mixture(initial);
    for (const Component& component : components_) add_covariances(component);
    return log_likelihood;
  }

 private:
  double smooth_mixture(const Gaussian& initial) {
    double log_likelihood = 0;
    filtered_.push_back({{0, initial}});
    for (int window = 0; window < model_.windows(); ++window) {
      log_likelihood += filter_forward(window);
      if (!std::isfinite(log_likelihood)) return failure;
    }
    future_ = {Potential::flat(size_)};
    for (int window = model_.windows() - 1; window >= 0; --window) {
      if (!smooth_backward(window)) return failure;
    }
    return log_likelihood;
  }

  // With one component there are no hypotheses to rank, and so no need of the forward filter.
  double smooth_gaussian(const Gaussian& initial) {
    Potential likelihood = Potential::flat(size_);
    std::vector<std::vector<Transition>> given(model_.windows());
    for (int window = model_.windows() - 1; window >= 0; --window) {
      observed_ = observed(window);
      given[window] = pull_through(window, components_[0], likelihood);
    }
    const Gaussian first = posterior(initial, likelihood);
    Merged start{1, first.mean, squared(first.root)};
    for (int window = 0; window < model_.windows(); ++window) {
      std::vector<Merged> states(1 + model_.length(window));
      add_path(window, components_[0], start, given[window], states);
      write(window, states);
      start = std::move(states.back());
    }
    return log_evidence(initial, likelihood);
  }

  template <class Number>
  Number* square(Number* array, int index) const {
    return item(array, index, states_ * states_);
  }

  SquareMatrix transition(int step) const {
    return SquareMatrix::padded(square(steps_.transitions, step), states_, 0);
  }

  const Transition& prior(Component& component, int step) const {
    if (steps_.time_varying) component.step.matrix = transition(step);
    return component.step;
  }

  // The likelihood of each of the window's steps.
  std::vector<Potential> observed(int window) const {
    std::vector<Potential> potentials;
    for (int j = 0, step = model_.first_step(window); j < model_.length(window); ++j, ++step) {
      SquareMatrix precision(size_);
      precision.values().setZero();
      precision.values().topLeftCorner(states_, states_) =
          Eigen::Map<const Matrix>(square(steps_.precisions, step), states_, states_);
      potentials.push_back({std::move(precision),
                            padded_vector(item(steps_.shifts, step, states_), states_),
                            steps_.constants[step]});
    }
    return potentials;
  }

  // Carries `likelihood` from the window's end to its start, (4.29). Returns the window's steps,
  // each given all the data that the likelihood has taken in by then.
  std::vector<Transition> pull_through(int window, Component& component, Potential& likelihood) {
    std::vector<Transition> given(model_.length(window));
    for (int j = model_.length(window) - 1; j >= 0; --j) {
      likelihood.add(observed_[j]);
      given[j] = pull_back(prior(component, model_.first_step(window) + j), likelihood);
    }
    return given;
  }

  Span reduce(int window, Component& component) {
    Span span{{}, Potential::flat(size_)};
    std::vector<Transition> given = pull_through(window, component, span.likelihood);
    span.likelihood.constant += std::log(model_.weights[component.index]);

    Transition& whole = span.transition;
    whole = std::move(given.back());
    SquareMatrix covariance = squared(whole.root);
    for (int j = model_.length(window) - 2; j >= 0; --j) {
      covariance.add(squared(times(whole.matrix, given[j].root)));
      whole.offset += times(whole.matrix, given[j].offset);
      whole.matrix = times(whole.matrix, given[j].matrix);
    }
    whole.root = square_root(covariance);
    return span;
  }

  // Lines 3-5 of the algorithm. Returns the window's term of the log-likelihood.
  double filter_forward(int window) {
    std::vector<Span>& spans = spans_.emplace_back();
    observed_ = observed(window);
    for (Component& component : components_) spans.push_back(reduce(window, component));

    const std::vector<Term>& before = filtered_.back();
    std::vector<double> weights;
    for (const Term& term : before) {
      for (const Span& span : spans) {
        weights.push_back(term.log_weight + log_evidence(term.density, span.likelihood));
      }
    }
    const double log_total = normalize(weights);
    if (!std::isfinite(log_total)) return failure;

    const std::vector<int> kept = likeliest(weights, limits_.forward);
    const double kept_weight = total(weights, kept);
    std::vector<Term> after;
    for (const int index : kept) {
      const auto& [step, likelihood] = spans[index % spans.size()];
      const Gaussian start = posterior(before[index / spans.size()].density, likelihood);
      SquareMatrix covariance = squared(step.root);
      covariance.add(squared(times(step.matrix, start.root)));
      after.push_back({std::log(weights[index] / kept_weight),
                       {times(step.matrix, start.mean) + step.offset, square_root(covariance)}});
    }
    filtered_.push_back(std::move(after));
    return log_total;
  }

  // Lines 9-13 of the algorithm.
  bool smooth_backward(int window) {
    // The backward filter at the window's start (4.30): a term per future and component.
    std::vector<Potential> ahead;
    for (const Potential& future : future_) {
      for (const Span& span : spans_[window]) {
        Potential& joint = ahead.emplace_back(future);
        pull_back(span.transition, joint);
        joint.add(span.likelihood);
      }
    }

    const std::vector<Term>& past = filtered_[window];
    std::vector<double> weights;
    for (const Potential& joint : ahead) {
      for (const Term& term : past) {
        weights.push_back(term.log_weight + log_evidence(term.density, joint));
      }
    }
    const double log_total = normalize(weights);
    if (!std::isfinite(log_total)) return false;

    // Triples that differ only in their past have the same steps through the window. Those are
    // linear, so one pass from the merged start gives the moments of all.
    const int pasts = static_cast<int>(past.size());
    const std::vector<int> kept = likeliest(weights, limits_.smoothed);
    const double kept_weight = total(weights, kept);
    std::map<int, Merged> starts;
    for (const int index : kept) {
      const Gaussian start = posterior(past[index % pasts].density, ahead[index / pasts]);
      starts[index / pasts].add(weights[index] / kept_weight, start.mean, squared(start.root));
    }
    observed_ = observed(window);
    std::vector<Merged> states(1 + model_.length(window));
    for (const auto& [joint, start] : starts) {
      Component& component = components_[joint % components_.size()];
      Potential likelihood = future_[joint / components_.size()];
      add_path(window, component, start, pull_through(window, component, likelihood), states);
    }
    write(window, states);

    // A backward term is no density, so it is ranked by its share of the smoothed one.
    std::vector<double> shares(ahead.size());
    for (std::size_t i = 0; i < weights.size(); ++i) shares[i / pasts] += weights[i];
    future_.clear();
    for (const int index : likeliest(shares, limits_.backward)) {
      future_.push_back(std::move(ahead[index]));
      future_.back().constant -= log_total;
    }
    return true;
  }

  Eigen::Map<Matrix> moments(const Component& component) const {
    const int size = 1 + 2 * states_;
    return {item(out_.moments, component.index, size * size), size, size};
  }

  // Adds one hypothesis about a window to the results, and to its `states` from the start on.
  void add_path(int window, Component& component, const Merged& start,
                const std::vector<Transition>& given, std::vector<Merged>& states) {
    auto [weight, mean, covariance] = start;
    item(out_.memberships, window, model_.components)[component.index] += weight;
    if (window == 0) states[0].add(weight, mean, covariance);

    const int size = 1 + 2 * states_, length = model_.length(window);
    Matrix expected(size, length);
    for (int j = 0; j < length; ++j) {
      // w_n = pull x_(n-1) + offset + innovation. Differencing moments of x would cancel.
      const Transition& next = given[j];
      const SquareMatrix& plain = prior(component, model_.first_step(window) + j).matrix;
      SquareMatrix pull = next.matrix;
      pull.add(plain, -1);
      const SquareMatrix innovation = squared(next.root);
      SquareMatrix cross = times(pull, covariance);
      expected.col(j) << 1, mean.head(states_), (times(pull, mean) + next.offset).head(states_);
      component.of_state.add(covariance, weight);
      component.of_noise_and_state.add(cross, weight);
      component.of_noise.add(times_transposed(cross, pull, Product::symmetric), weight);
      component.of_noise.add(innovation, weight);

      mean = times(next.matrix, mean) + next.offset;
      cross.add(times(plain, covariance));  // now next.matrix * covariance
      covariance = times_transposed(cross, next.matrix, Product::symmetric);
      covariance.add(innovation);
      states[1 + j].add(weight, mean, covariance);
    }
    product_.add({moments(component).data(), size, size, size, 1},
                 {expected.data(), size, length, 1, size}, {expected.data(), length, size, size, 1},
                 weight);
  }

  void write(int window, const std::vector<Merged>& states) const {
    if (window == 0) states[0].write(states_, out_.initial_mean, out_.initial_covariance);
    for (int j = 1, step = model_.first_step(window); j <= model_.length(window); ++j, ++step) {
      states[j].write(states_, item(out_.means, step, states_), square(out_.covariances, step));
    }
  }

  void add_covariances(const Component& component) const {
    const int d = states_;
    const Matrix cross = component.of_noise_and_state.values().topLeftCorner(d, d);
    moments(component).block(1, 1, d, d) += component.of_state.values().topLeftCorner(d, d);
    moments(component).block(1 + d, 1, d, d) += cross;
    moments(component).block(1, 1 + d, d, d) += cross.transpose();
    moments(component).block(1 + d, 1 + d, d, d) += component.of_noise.values().topLeftCorner(d, d);
  }

  MixtureModel model_;
  LinearSteps steps_;
  MixtureLimits limits_;
  Smoothed out_;
  int states_;
  int size_;  // with the padding
  kernels::Product product_ = kernels::select<kernels::Product>();
  std::vector<Component> components_;
  std::vector<Potential> observed_;          // in the current window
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
