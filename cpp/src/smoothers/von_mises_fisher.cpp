#include "smoothers/von_mises_fisher.hpp"

#include <algorithm>
#include <string>
#include <utility>

#include "smoothers/bessel.hpp"

namespace harken {
namespace {

constexpr double max_mean_cosine = 0.9999;  // at 1 the concentration is infinite

// Replaces `value` by the setting, or else by what was learned, if there is either.
void read_if_known(Reader& reader, const std::string& name, double lowest, double highest,
                   double& value) {
  const std::string entry = reader.has(name) ? name : name + "_";
  if (reader.has(entry)) value = reader.number(entry, lowest, highest);
}

}  // namespace

template <class Real>
VonMisesFisherCosines<Real>::VonMisesFisherCosines(const Options& options) noexcept
    : options_(options) {
  reset();
}

template <class Real>
void VonMisesFisherCosines<Real>::reset() noexcept {
  concentrate(options_.correlation, options_.correlation);
}

template <class Real>
Real VonMisesFisherCosines<Real>::feature(Real score) const noexcept {
  return std::clamp(score, Real(-1), Real(1));
}

// A.2.
template <class Real>
void VonMisesFisherCosines<Real>::weigh(Observation<Real>* observations, int count) const noexcept {
  for (int i = 0; i < count; ++i) {
    Observation<Real>& o = observations[i];
    o.log_ratio =
        first_concentration_ * o.first - second_concentration_ * o.second - log_normaliser_ratio_;
  }
}

// A.3.
template <class Real>
void VonMisesFisherCosines<Real>::update(const Observation<Real>* observations,
                                         int count) noexcept {
  double observed = 0;
  double first_count = 0;
  double first_sum = 0;
  double second_sum = 0;
  for (int i = 0; i < count; ++i) {
    const Observation<Real>& o = observations[i];
    const Real to_first = o.weight * o.share;
    observed += static_cast<double>(o.weight);
    first_count += static_cast<double>(to_first);
    first_sum += static_cast<double>(to_first * o.first);
    second_sum += static_cast<double>((o.weight - to_first) * o.second);
  }
  const double prior_count = options_.prior_weight * observed;
  const double prior_sum = prior_count * options_.correlation;
  concentrate((first_sum + prior_sum) / (first_count + prior_count),
              (second_sum + prior_sum) / (observed - first_count + prior_count));
}

// Sets each talker's concentration to the one that has the given mean cosine.
template <class Real>
void VonMisesFisherCosines<Real>::concentrate(double first_cosine, double second_cosine) noexcept {
  const double order = options_.dimension / 2 - 1;
  const double first = inverse_bessel_ratio(order, std::min(first_cosine, max_mean_cosine));
  const double second = inverse_bessel_ratio(order, std::min(second_cosine, max_mean_cosine));
  first_concentration_ = Real(first);
  second_concentration_ = Real(second);
  log_normaliser_ratio_ =
      Real(log_normalised_bessel(order, first) - log_normalised_bessel(order, second));
}

template class VonMisesFisherCosines<float>;
template class VonMisesFisherCosines<double>;

template <class Real>
std::unique_ptr<ScoreModel<Real>> read_von_mises_fisher(Reader& reader) {
  typename VonMisesFisherCosines<Real>::Options cosines;
  read_if_known(reader, "dimension", 2, 1e6, cosines.dimension);
  read_if_known(reader, "correlation", 0, 0.999, cosines.correlation);
  cosines.prior_weight = reader.number("prior_weight", 1e-3, 1e9);
  return std::make_unique<VonMisesFisherCosines<Real>>(cosines);
}

template <class Real>
std::unique_ptr<Smoother<Real>> make_von_mises_fisher(Reader& reader, const Windows& windows) {
  const FixedLagOptions options = read_fixed_lag_options(reader, windows);
  auto cosines = read_von_mises_fisher<Real>(reader);
  if (!reader.ok()) return nullptr;
  return std::make_unique<FixedLagEm<Real>>(std::move(cosines), options);
}

template std::unique_ptr<ScoreModel<double>> read_von_mises_fisher(Reader&);
template std::unique_ptr<Smoother<float>> make_von_mises_fisher(Reader&, const Windows&);
template std::unique_ptr<Smoother<double>> make_von_mises_fisher(Reader&, const Windows&);

}  // namespace harken
