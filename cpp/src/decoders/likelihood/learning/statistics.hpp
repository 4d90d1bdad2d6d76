// The sufficient statistics: all that the learner keeps of the signals that it has seen.
//
// The sums are against the lagged components y, not their residual, so they stay valid when the
// whitening changes. With x a talker's speech in the basis of time courses, p the probability that
// they are attended and w the sample's weight, the response's sums are over samples and talkers.
#pragma once

#include <cmath>
#include <string>

#include "decoders/likelihood/learning/algebra.hpp"
#include "decoders/likelihood/learning/shape.hpp"

namespace harken {

// The scalar statistics, in the order of the model's entry `tallies_`.
namespace tally {
enum Index {
  samples,
  weights,         // the sum of w
  scatter,         // each segment's noise variance along the response, times its weight
  scatter_gram,    // that weight: the power of its speech in all components
  attended_match,  // of the predicted response with the residual of later segments, in nats
  attended_energy,
  ignored_match,
  ignored_energy,
  evidence,     // of each segment for any response, in standard deviations
  segments,     // in which a short one counts as a fraction
  acceptances,  // times that pending segments were accepted
  count
};
}  // namespace tally

using Tallies = Eigen::Matrix<double, 1, tally::count>;

// What the tallies tell of how a response shows in this listener's residual.
struct Calibration {
  double noise;      // the variance of the weighted residual where speech has its power
  double weight;     // the mean weight of a sample
  double amplitude;  // the share of the response that held up on new data
  double ignored;    // an ignored talker's response over an attended one's

  // A response is kept in units of a sample's noise. This factor gives what it evokes.
  double unit() const noexcept { return std::sqrt(noise / weight); }
};

// The background's sums and the response's are forgotten at different rates, so `scale` takes
// a factor for either.
struct Statistics {
  explicit Statistics(const LearnerShape& shape);

  // The response's entries have `prefix` before their names.
  void read_background(Reader& reader, const LearnerShape& shape);
  void read_response(Reader& reader, const LearnerShape& shape, const std::string& prefix);
  void write_background(Model& model, const std::string& prefix) const;
  void write_response(Model& model, const std::string& prefix) const;

  void set_zero() noexcept;
  void scale(double of_response, double of_background) noexcept;
  void add(const Statistics& other) noexcept;

  // Drops what was learned of the response, but not of the background or a leak.
  void drop_response() noexcept;

  double background_samples = 0;
  RowMatrix autocovariance;  // tap k: y(t - k)' y(t)

  RowMatrix attended;    // (taps * courses, components), with p w x(t)' y(t - k) in layer k
  RowMatrix ignored;     // the same with u, the sum of the other talkers' speech, in place of x
  RowMatrix grams;       // (2, courses): p w x (x + 2 rho u), and p w u^2
  RowMatrix leak_cross;  // (lags, components): the envelopes' first difference times that of y
  RowMatrix leak_autocorrelation;  // (1, lags): that first difference times itself
  Tallies tallies = Tallies::Zero();
};

}  // namespace harken
