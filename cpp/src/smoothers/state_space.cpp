#include "smoothers/state_space.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <string>
#include <utility>
#include <vector>

namespace harken {
namespace {

constexpr double lead_memory = 5;      // seconds over which the larger markers give the label
constexpr double moment_memory = 600;  // seconds; the moments forget what is much older

// The first few markers say little about the spread. As many imagined windows keep it wide.
constexpr double imagined_windows = 4;

constexpr double min_variance = 1e-6;
constexpr double max_correlation = 0.9999;

template <class Real>
void blend(Gaussian<Real>& moments, Real value, Real weight) noexcept {
  const Real deviation = value - moments.mean;
  moments.mean += weight * deviation;
  moments.variance = (1 - weight) * (moments.variance + weight * deviation * deviation);
}

// Averages of the markers' deviations from the prior mean, and of their squares.
template <class Real>
struct Deviations {
  Real sum = 0;
  Real squares = 0;

  void add(Real deviation, Real weight) noexcept {
    sum += weight * deviation;
    squares += weight * deviation * deviation;
  }
};

// S12-S15. beta0 = (alpha0 - 1/2) prior.variance, so markers that agree with the prior keep it.
template <class Real>
Gaussian<Real> maximise(Gaussian<Real> prior, Real shape, Deviations<Real> deviations,
                        Real count) noexcept {
  const Real shift = deviations.sum / (2 * count);
  const Real spread = deviations.squares / count - 2 * shift * shift;
  return {prior.mean + shift, (spread + (2 * shape - 1) * prior.variance) / (2 * shape)};
}

bool takes_correlations(Reader& reader) {
  const bool fitted = reader.has("score_kind_");
  if (fitted && reader.has("score_kind") &&
      reader.text("score_kind") != reader.text("score_kind_")) {
    reader.fail("score_kind must be '" + reader.text("score_kind_").substr(0, 40) +
                "', as fitted, found '" + reader.text("score_kind").substr(0, 40) + "'");
  }
  const char* name = fitted ? "score_kind_" : "score_kind";
  return reader.has(name) && reader.choice(name, {"positive", "correlation"}) == 1;
}

template <class Real>
Gaussian<Real> read_prior(Reader& reader, const std::string& role) {
  return {Real(reader.number(role + "_mean_", -1e3, 1e3)),
          Real(reader.number(role + "_variance_", 1e-9, 1e6))};
}

// The rows are alpha0, beta0 and mu0, and the columns the attended and the ignored talker.
template <class Real>
void read_given_priors(Reader& reader, typename LogNormalMarkers<Real>::Options& markers) {
  const std::vector<double> table = reader.array<double>("priors", {3, 2});
  if (!reader.ok()) return;
  const auto column = [&](int role) {
    const double shape = table[role], rate = table[2 + role], mean = table[4 + role];
    reader.within("each alpha0 in priors", shape, 1, 1e9);
    reader.within("each beta0 / alpha0 in priors", rate / shape, 1e-9, 1e6);
    reader.within("each mu0 in priors", mean, -1e3, 1e3);
    return Gaussian<Real>{Real(mean), Real(rate / (shape - 0.5))};
  };
  markers.prior = {column(0), column(1)};
  markers.attended_shape = table[0];
  markers.ignored_shape = table[1];
  if (markers.monotone && !(table[4] > table[5])) {
    reader.fail("priors must have the larger mu0 first, unless monotone is off");
  }
}

}  // namespace

template <class Real>
SelfLabelledMarkers<Real>::SelfLabelledMarkers(double window) noexcept
    : lead_decay_(Real(std::exp(-window / lead_memory))),
      max_count_(Real(1 + moment_memory / window)) {}

template <class Real>
void SelfLabelledMarkers<Real>::add(Real first, Real second) noexcept {
  lead_ = lead_decay_ * lead_ + (first - second);
  count_ = std::min(count_ + 1, max_count_);
  const bool first_leads = lead_ != 0 ? lead_ > 0 : first > second;
  blend(moments_.attended, first_leads ? first : second, 1 / count_);
  blend(moments_.ignored, first_leads ? second : first, 1 / count_);
}

template <class Real>
MarkerDistributions<Real> SelfLabelledMarkers<Real>::estimate() const noexcept {
  MarkerDistributions<Real> result = moments_;
  const Real separation = result.attended.mean - result.ignored.mean;
  const Real wide =
      (result.attended.variance + result.ignored.variance) / 2 + separation * separation;
  const Real doubt = Real(imagined_windows) / (Real(imagined_windows) + count_);
  for (Real* variance : {&result.attended.variance, &result.ignored.variance}) {
    *variance = std::max(*variance + doubt * (wide - *variance), Real(min_variance));
  }
  return result;
}

template <class Real>
void SelfLabelledMarkers<Real>::reset() noexcept {
  lead_ = 0;
  count_ = 0;
  moments_ = {};
}

template <class Real>
LogNormalMarkers<Real>::LogNormalMarkers(const Options& options) noexcept
    : options_(options), unlabelled_(options.window) {
  reset();
}

template <class Real>
void LogNormalMarkers<Real>::reset() noexcept {
  unlabelled_.reset();
  prior_ = options_.prior.value_or(unlabelled_.estimate());
  fitted_.reset();
}

template <class Real>
Real LogNormalMarkers<Real>::feature(Real score) const noexcept {
  if (options_.correlations) {
    return std::atanh(std::clamp(score, Real(-max_correlation), Real(max_correlation)));
  }
  return std::log(std::max(score, Real(options_.floor)));
}

template <class Real>
void LogNormalMarkers<Real>::notice(Real first, Real second) noexcept {
  if (options_.prior) return;
  unlabelled_.add(first, second);
  prior_ = unlabelled_.estimate();
}

// The four log-normal densities of S10, reduced to a form that changes sign exactly when the
// talkers change places: the markers' difference times a slope.
//
// With unequal variances that slope turns negative once both markers drift past some level, and
// with a span's own means it does when the span is labelled wrongly. The monotone form keeps it
// above half of what the priors would give with one variance.
template <class Real>
void LogNormalMarkers<Real>::weigh(Observation<Real>* observations, int count) const noexcept {
  const auto [attended, ignored] = fitted_.value_or(prior_);
  const Real attended_precision = 1 / attended.variance;
  const Real ignored_precision = 1 / ignored.variance;
  const Real least_slope = options_.monotone
                               ? std::abs(prior_.attended.mean - prior_.ignored.mean) /
                                     (prior_.attended.variance + prior_.ignored.variance)
                               : std::numeric_limits<Real>::lowest();
  for (int i = 0; i < count; ++i) {
    Observation<Real>& o = observations[i];
    const Real middle = (o.first + o.second) / 2;
    const Real slope =
        attended_precision * (attended.mean - middle) - ignored_precision * (ignored.mean - middle);
    o.log_ratio = (o.first - o.second) * std::max(slope, least_slope);
  }
}

template <class Real>
void LogNormalMarkers<Real>::update(const Observation<Real>* observations, int count) noexcept {
  Deviations<Real> attended;
  Deviations<Real> ignored;
  Real observed = 0;
  for (int i = 0; i < count; ++i) {
    const Observation<Real>& o = observations[i];
    const Real to_first = o.weight * o.share;
    const Real to_second = o.weight - to_first;
    attended.add(o.first - prior_.attended.mean, to_first);
    attended.add(o.second - prior_.attended.mean, to_second);
    ignored.add(o.first - prior_.ignored.mean, to_second);
    ignored.add(o.second - prior_.ignored.mean, to_first);
    observed += o.weight;
  }
  fitted_ = {maximise(prior_.attended, Real(options_.attended_shape), attended, observed),
             maximise(prior_.ignored, Real(options_.ignored_shape), ignored, observed)};
}

template class SelfLabelledMarkers<float>;
template class SelfLabelledMarkers<double>;
template class LogNormalMarkers<float>;
template class LogNormalMarkers<double>;

template <class Real>
std::unique_ptr<ScoreModel<Real>> read_state_space(Reader& reader, EmOptions& em) {
  em.transition = reader.number("transition", 0, 1);
  em.variance_rule =
      static_cast<VarianceRule>(reader.choice("variance", {"em", "local", "pooled"}));

  typename LogNormalMarkers<Real>::Options markers;
  markers.window = em.window;
  markers.floor = reader.number("floor", 1e-37, 1e37);
  markers.correlations = takes_correlations(reader);
  markers.monotone = reader.flag("monotone");
  markers.attended_shape = markers.ignored_shape = reader.number("prior_shape", 1, 1e9);
  if (reader.has("priors")) {
    read_given_priors<Real>(reader, markers);
  } else if (reader.has("attended_mean_")) {
    markers.prior = {read_prior<Real>(reader, "attended"), read_prior<Real>(reader, "ignored")};
  }
  return std::make_unique<LogNormalMarkers<Real>>(markers);
}

template <class Real>
std::unique_ptr<Smoother<Real>> make_state_space(Reader& reader, const Windows& windows) {
  FixedLagOptions options = read_fixed_lag_options(reader, windows);
  auto markers = read_state_space<Real>(reader, options.em);
  if (!reader.ok()) return nullptr;
  return std::make_unique<FixedLagEm<Real>>(std::move(markers), options);
}

template std::unique_ptr<ScoreModel<double>> read_state_space(Reader&, EmOptions&);
template std::unique_ptr<Smoother<float>> make_state_space(Reader&, const Windows&);
template std::unique_ptr<Smoother<double>> make_state_space(Reader&, const Windows&);

}  // namespace harken
