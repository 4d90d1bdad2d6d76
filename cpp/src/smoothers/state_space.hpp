// The state-space smoother of Miran et al. 2018: nested EM on log-normal attention markers with
// normal-gamma priors (equation 3).
#pragma once

#include <memory>
#include <optional>

#include "smoothers/bernoulli_filter.hpp"
#include "smoothers/fixed_lag_em.hpp"
#include "smoothers/score_model.hpp"

namespace harken {

// The distribution of a marker's logarithm, for the attended and for the ignored talker.
template <class Real>
struct MarkerDistributions {
  Gaussian<Real> attended;
  Gaussian<Real> ignored;
};

// Estimates those distributions without labels, from the markers so far. A window counts as
// attending to whichever talker has had the larger markers over the last few seconds.
template <class Real>
class SelfLabelledMarkers {
 public:
  explicit SelfLabelledMarkers(double window) noexcept;
  void add(Real first, Real second) noexcept;
  MarkerDistributions<Real> estimate() const noexcept;
  void reset() noexcept;

 private:
  Real lead_decay_;
  Real max_count_;
  Real lead_ = 0;  // of the first talker over the second, as a leaky sum
  Real count_ = 0;
  MarkerDistributions<Real> moments_;
};

template <class Real>
class LogNormalMarkers final : public ScoreModel<Real> {
 public:
  struct Options {
    double window = 0.25;          // seconds
    double floor = 1e-4;           // smaller markers are raised to this
    bool correlations = false;     // signed ones, whose Fisher z stands for the logarithm
    bool monotone = false;         // whether a larger marker always counts for its talker
    double attended_shape = 1000;  // alpha0
    double ignored_shape = 1000;
    std::optional<MarkerDistributions<Real>> prior;  // none: estimated as the markers come
  };

  explicit LogNormalMarkers(const Options& options) noexcept;

  Real feature(Real score) const noexcept override;
  void notice(Real first, Real second) noexcept override;
  void weigh(Observation<Real>* observations, int count) const noexcept override;
  void update(const Observation<Real>* observations, int count) noexcept override;
  void reset() noexcept override;

 private:
  Options options_;
  SelfLabelledMarkers<Real> unlabelled_;
  MarkerDistributions<Real> prior_;
  std::optional<MarkerDistributions<Real>> fitted_;  // none before the first M-step
};

// The score model. It also sets the options that only this smoother has.
template <class Real>
std::unique_ptr<ScoreModel<Real>> read_state_space(Reader& reader, EmOptions& em);

template <class Real>
std::unique_ptr<Smoother<Real>> make_state_space(Reader& reader, const Windows& windows);

}  // namespace harken
