// The E-step: gives a segment soft labels, from a response that was not trained on it.
//
// It passes over the segment twice, a second at a time. `score` finds each sample's weight, and how
// well each talker's speech explains it under each of the responses on trial. `label` then smooths
// the candidate's scores into probabilities, and `accumulate` adds each talker's speech to the
// statistics, weighted by their probability.
#pragma once

#include <array>

#include "decoders/likelihood/learning/held_out_fit.hpp"
#include "decoders/likelihood/learning/segment.hpp"

namespace harken {

// Something of the candidate, the accepted and the prior's response, in that order.
template <class Value>
using OnTrial = std::array<Value, 3>;

class PseudoLabeller {
 public:
  // Reads `switch_rate`, and courses_ (lags, features, courses).
  PseudoLabeller(Reader& reader, const LearnerShape& shape);

  // Begins a segment whose neural data are `delay` samples late.
  void start(int delay) noexcept;
  int delay() const noexcept { return delay_; }

  void score(const Segment& segment, int second, const RowMatrix& whitening,
             const OnTrial<const RowMatrix*>& responses) noexcept;
  OnTrial<Assessment> label(const Segment& segment, const OnTrial<Calibration>& calibrations,
                            double noise) noexcept;
  void accumulate(const Segment& segment, int second, Statistics& statistics) noexcept;

  // The segment's own. `score` sets those of the samples, weights and scatter, and `label` the
  // rest.
  const Tallies& tallies() const noexcept { return tallies_; }

  // Whether a user has labelled most of the segment.
  bool supervised() const noexcept { return 2 * labelled_samples_ > tallies_[tally::samples]; }

  // (lags * features, courses), oldest lag first.
  const RowMatrix& courses() const noexcept { return courses_; }

  // Call this at a break in the signals, after which any talker may be attended.
  void forget_attention() noexcept;

 private:
  void weigh_samples(const Segment& segment, int second) noexcept;
  void set_speech(const Segment& segment, int second) noexcept;
  bool find_speakers(int second) noexcept;
  void measure_noise(int second, int size) noexcept;
  double probability(int second, int talker, int user_label) const noexcept;
  auto speech_of(int talker) noexcept { return layer(speech_, talker, shape_.second); }

  LearnerShape shape_;
  OnTrial<HeldOutFit> fits_;
  RowMatrix courses_;
  int delay_ = 0;
  double residual_power_ = 1;  // its running mean
  int labelled_samples_ = 0;

  // Of the segment.
  Tallies tallies_ = Tallies::Zero();
  double ignored_share_ = 0;
  RowMatrix roots_;              // of the samples' weights, (seconds, samples)
  RowMatrix speaking_, labels_;  // (seconds, talkers)
  double null_scatter_ = 0;      // the squared matches of predictions that cannot be right
  double null_energy_ = 0;       // what that would be at a noise variance of 1
  double speech_power_ = 0;

  // Of one second, times those roots. A short second ends in zeros.
  RowMatrix residual_;                       // (samples, components)
  RowMatrix speech_;                         // (talkers * samples, courses)
  RowMatrix prediction_;                     // (talkers * samples, components)
  RowMatrix everyone_, attended_, ignored_;  // sums of the speech over the talkers
  RowVector null_match_;                     // in each component
};

}  // namespace harken
