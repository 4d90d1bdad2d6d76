// The E-step: gives a segment soft labels, from a response that was not trained on it.
//
// It passes over the segment twice, a second at a time. `score` finds each sample's weight and each
// talker's log-likelihood. `label` then smooths those into probabilities, and `accumulate` adds
// each talker's speech to the statistics, weighted by their probability.
#pragma once

#include "decoders/likelihood/learning/segment.hpp"
#include "decoders/likelihood/learning/statistics.hpp"
#include "smoothers/markov_chain.hpp"

namespace harken {

class PseudoLabeller {
 public:
  // Reads `switch_rate`, and courses_ (lags, features, courses).
  PseudoLabeller(Reader& reader, const LearnerShape& shape);

  // Begins a segment whose neural data are `delay` samples late.
  void start(int delay) noexcept;
  int delay() const noexcept { return delay_; }

  void score(const Segment& segment, int second, const RowMatrix& whitening,
             const RowMatrix& response) noexcept;
  void label(const Segment& segment, const RowMatrix& response,
             const Calibration& calibration) noexcept;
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
  void set_speech(const Segment& segment, int second, int talker) noexcept;
  double probability(int second, int talker, int user_label) const noexcept;

  LearnerShape shape_;
  MarkovChain<double> chain_;
  RowMatrix courses_;
  int delay_ = 0;
  double residual_power_ = 1;  // its running mean
  int labelled_samples_ = 0;
  RowVector belief_;  // in each talker, at the end of the last segment

  // Of the segment.
  Tallies tallies_ = Tallies::Zero();
  RowMatrix weights_;                      // (seconds, samples)
  RowMatrix matches_, energies_, labels_;  // (seconds, talkers)
  RowMatrix cross_;                        // of all talkers' speech with the residual
  RowVector gram_;                         // the weighted power of that speech

  // Of one second, in their first rows.
  RowMatrix residual_, prediction_;          // (samples, components)
  RowMatrix speech_;                         // (samples, courses), of one talker
  RowMatrix everyone_, attended_, ignored_;  // weighted sums of that over the talkers
};

}  // namespace harken
