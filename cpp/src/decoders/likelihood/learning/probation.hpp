// Decides, from data that came later, whether what has been learned is kept.
//
// Three responses are tried on each segment before any of them is trained on it: the prior's, the
// accepted one, and the candidate, which also holds the pending segments.
//
// The pending segments are accepted once Wald's sequential test has found that the candidate fits
// the speech at all, provided that it tells the talkers apart as well as the accepted response.
// They are rejected if it does so clearly worse, or if it fits too well to be a brain's.
//
// The accepted response stays on trial against the prior's. Two of Page's cumulative sums, for the
// fit and for telling talkers apart, revert it if it falls behind.
#pragma once

#include <array>

namespace harken {

// How a response does on a segment that it was not trained on. None of it needs labels.
struct Assessment {
  double fit = 0;           // to the sum of all talkers; standard normal if there is no response
  double expected_fit = 0;  // for a listener who has this response
  double contrast = 0;      // the log-likelihood ratio of one talker's standing out to none's
};

class Probation {
 public:
  enum class Verdict { wait, accept, reject, revert };

  // In the order of the model's entry `probation_`.
  using Values = std::array<double, 5>;

  Probation() = default;
  explicit Probation(const Values& values) noexcept;
  Values values() const noexcept;

  // `usual_fit` is the mean that the candidate's fit has while the listener attends.
  // `excess_noise` is 1, or more if the data are noisier than the accepted ones.
  Verdict judge(const Assessment& candidate, const Assessment& accepted, const Assessment& prior,
                double usual_fit, double excess_noise) noexcept;

  // The factor by which the last judgement discounts the pending segments, for want of a response.
  double discount() const noexcept { return discount_; }

  // How much of the candidate's change the decoder should use, from 0 to 1.
  double trust() const noexcept;

  // Begins the trial of a new candidate.
  void restart() noexcept;

 private:
  static constexpr double prior_log_odds = 2;

  bool behind_prior(const Assessment& accepted, const Assessment& prior) noexcept;
  double odds_of_response() const noexcept;

  double log_odds_ = prior_log_odds;  // that the pending segments hold a response
  double lead_ = 0;                   // of the candidate's contrast over the accepted one's
  double absence_ = 0;                // nats against the accepted response's being there of late
  double fit_deficit_ = 0;            // of the accepted response beside the prior's
  double contrast_deficit_ = 0;
  double discount_ = 1;
};

}  // namespace harken
