// The state-space smoother of Akram et al. 2016: nested EM on the cosines between the neural
// response and its two predictions. The right one follows a von Mises-Fisher distribution
// (equation 12).
#pragma once

#include <memory>

#include "smoothers/fixed_lag_em.hpp"
#include "smoothers/score_model.hpp"

namespace harken {

template <class Real>
class VonMisesFisherCosines final : public ScoreModel<Real> {
 public:
  struct Options {
    double dimension = 50;      // W
    double correlation = 0.01;  // c0: the prior's mean cosine
    double prior_weight = 50;   // d per window and trial
  };

  explicit VonMisesFisherCosines(const Options& options) noexcept;

  Real feature(Real score) const noexcept override;
  void weigh(Observation<Real>* observations, int count) const noexcept override;
  void update(const Observation<Real>* observations, int count) noexcept override;
  void reset() noexcept override;

 private:
  void concentrate(double first_cosine, double second_cosine) noexcept;

  Options options_;
  Real first_concentration_ = 0;  // kappa
  Real second_concentration_ = 0;
  Real log_normaliser_ratio_ = 0;
};

template <class Real>
std::unique_ptr<ScoreModel<Real>> read_von_mises_fisher(Reader& reader);

template <class Real>
std::unique_ptr<Smoother<Real>> make_von_mises_fisher(Reader& reader, const Windows& windows);

}  // namespace harken
