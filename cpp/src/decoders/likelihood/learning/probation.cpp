#include "decoders/likelihood/learning/probation.hpp"

#include <algorithm>
#include <cmath>

namespace harken {
namespace {

// Wald's test. Below the lower threshold the pending segments are discounted, and it goes on.
constexpr double upper_threshold = 5;
constexpr double lower_threshold = -3;
constexpr double largest_fit = 6;

// To accept noisier data is to trust the response in them, which takes more evidence.
constexpr double noise_penalty = 4;

// While the accepted response is absent, the listener more likely follows nobody than has another
// response. What exceeds the allowance counts against the candidate.
constexpr double absence_allowed = 3;
constexpr double most_absence = 8;

// The candidate's lead, in nats. Two responses that differ little tie within the tolerance.
constexpr double lead_memory = 0.9;  // per segment
constexpr double lead_tolerance = 1;
constexpr double rejected_lead = -4;
constexpr double artefact_lead = -1000;

// Scalp EEG fits by about 2 deviations a segment, and a stronger response shows in the prior's fit
// too. What fits by more than this is an artefact.
constexpr double plausible_fit = 4;
constexpr double plausible_ratio = 2;
constexpr double plausible_contrast = 1;  // of the prior's response, in nats

// Page's sums. The allowance keeps a tie from adding up, and the clipping one odd segment.
constexpr double deficit_allowed = 0.2;
constexpr double largest_deficit = 2;
constexpr double most_fit_deficit = 6;
constexpr double most_contrast_deficit = 8;

// An artefact may happen to resemble the prior, which so gets little credit beyond what it expects.
double credited_fit(const Assessment& prior) noexcept {
  return std::clamp(prior.fit, -prior.expected_fit - 1, prior.expected_fit + 1);
}

void add_deficit(double& sum, double deficit) noexcept {
  sum += std::clamp(deficit, -largest_deficit, largest_deficit) - deficit_allowed;
  sum = std::max(sum, 0.0);
}

// Of a normal value with unit variance: for this mean, against a mean of 0.
double log_likelihood_ratio(double value, double mean) noexcept {
  return mean * (value - mean / 2);
}

}  // namespace

Probation::Probation(const Values& values) noexcept
    : log_odds_(values[0]),
      lead_(values[1]),
      absence_(values[2]),
      fit_deficit_(values[3]),
      contrast_deficit_(values[4]) {}

Probation::Values Probation::values() const noexcept {
  return {log_odds_, lead_, absence_, fit_deficit_, contrast_deficit_};
}

Probation::Verdict Probation::judge(const Assessment& candidate, const Assessment& accepted,
                                    const Assessment& prior, double usual_fit,
                                    double excess_noise) noexcept {
  discount_ = 1;
  if (candidate.fit > plausible_fit + plausible_ratio * std::abs(credited_fit(prior))) {
    // The segment becomes the next candidate, which thus knows the artefact for as long as it
    // lasts. With this lead it is never used, and the first segment without it rejects it.
    lead_ = artefact_lead;
    return Verdict::reject;
  }
  if (lead_ > artefact_lead && behind_prior(accepted, prior)) {
    *this = {};
    return Verdict::revert;
  }

  const double fit = std::clamp(candidate.fit, -largest_fit, largest_fit);
  log_odds_ += log_likelihood_ratio(fit, usual_fit);
  discount_ = std::exp(std::min(log_odds_ - lower_threshold, 0.0));
  log_odds_ = std::max(log_odds_, lower_threshold);
  absence_ -= log_likelihood_ratio(accepted.fit, accepted.expected_fit);
  absence_ = std::clamp(absence_, 0.0, most_absence);
  lead_ = lead_memory * lead_ + candidate.contrast - accepted.contrast;

  if (lead_ < rejected_lead) {
    restart();
    lead_ = rejected_lead / 2;  // whatever spoiled this candidate may spoil the next
    return Verdict::reject;
  }
  const double threshold = upper_threshold + noise_penalty * std::log(excess_noise);
  if (odds_of_response() < threshold || lead_ < -lead_tolerance) return Verdict::wait;
  restart();
  return Verdict::accept;
}

// A fit below 0 counts as 0, so that an absent listener is no reason to prefer the prior.
bool Probation::behind_prior(const Assessment& accepted, const Assessment& prior) noexcept {
  const double contrast = std::min(prior.contrast, plausible_contrast);
  add_deficit(fit_deficit_, credited_fit(prior) - std::max(accepted.fit, 0.0));
  add_deficit(contrast_deficit_, absence_ < absence_allowed ? contrast - accepted.contrast : 0);
  return fit_deficit_ > most_fit_deficit || contrast_deficit_ > most_contrast_deficit;
}

double Probation::odds_of_response() const noexcept {
  return log_odds_ - std::max(absence_ - absence_allowed, 0.0);
}

double Probation::trust() const noexcept {
  return std::exp(std::min(lead_ + lead_tolerance, 0.0)) / (1 + std::exp(-odds_of_response()));
}

void Probation::restart() noexcept {
  log_odds_ = prior_log_odds;
  lead_ = 0;
}

}  // namespace harken
