// Learns a listener's background and response while they are being tracked, with or without labels.
//
// This is online expectation-maximisation. Each segment of ten seconds gives one update:
//   1. its autocovariance is added to the background's, which gives a new whitening filter;
//   2. it gets soft labels from the response, which has not been trained on it;
//   3. it puts what was learned from earlier segments on trial, as probation.hpp describes;
//   4. it is added to the pending statistics;
//   5. the response becomes the posterior mean, given the statistics and the prior.
// An update is cut into about 50 steps, one for every second sample, so a new encoding is ready
// 1.5 s after the segment. No step takes more than 3 taps products of (components, components)
// matrices, or the like for a second of signal. The schedule depends on sample counts alone.
//
// The state is double for any Real. Nothing allocates after `create`, but `write`.
#pragma once

#include <optional>
#include <string>

#include "decoders/decoder.hpp"
#include "decoders/likelihood/learning/encoding_builder.hpp"
#include "decoders/likelihood/learning/feature_extractor.hpp"
#include "decoders/likelihood/learning/leak_finder.hpp"
#include "decoders/likelihood/learning/learner_state.hpp"
#include "decoders/likelihood/learning/pseudo_labeller.hpp"
#include "decoders/likelihood/learning/response_prior.hpp"
#include "decoders/likelihood/learning/whitening_solver.hpp"

namespace harken {

class Learner {
 public:
  static std::optional<Learner> create(Reader& reader, const Layout& layout);

  // Takes one sample, and may take a step. True if that makes a new encoding. The neural data are
  // `delay` samples late.
  template <class Real>
  bool add(const LearnerSample<Real>& sample, int delay) noexcept;

  // Learns from all buffered samples at once. What comes next is taken for another recording.
  void finish(int delay) noexcept;

  // Makes the encoding from the statistics as they are.
  void refit() noexcept;

  const Encoding<double>& encoding() const noexcept { return builder_.encoding(); }

  // The factor, from 1 up, by which the data are now noisier than those in which the response has
  // proved itself. It passes, so it is no part of the encoding.
  double excess_noise() const noexcept { return excess_noise_; }

  // The share of the pending statistics that the last update discarded for want of a response.
  double discarded() const noexcept { return discarded_; }

  // The delay at which the last update accepted the pending statistics, if it did.
  std::optional<int> accepted_delay() const noexcept { return accepted_delay_; }

  // Whether sound is leaking into the electrodes, and being kept out.
  bool leaking() const noexcept { return leaking_; }

  // Sets the entries that learning changes. A model with them goes on from here.
  void write(Model& model, const std::string& prefix) const;

  void reset() noexcept;

 private:
  // The stages of an update, in their order.
  enum class Stage { correlate, whiten, score, test, accumulate, estimate, encode, idle };

  Learner(Reader& reader, const LearnerShape& shape, const Layout& layout);

  void begin_update(int delay) noexcept;
  void finish_update() noexcept;
  bool step() noexcept;
  int steps_of(Stage stage) const noexcept;
  bool run(Stage stage, int index) noexcept;

  void correlate(int second) noexcept;
  void set_background() noexcept;
  void suppress_leak(RowMatrix& autocovariance) noexcept;
  double background_growth() noexcept;
  void label_and_test() noexcept;
  void judge(const OnTrial<Assessment>& assessments) noexcept;
  void accept_pending() noexcept;
  bool estimate(RowMatrix& response, double pending_weight) noexcept;
  void encode() noexcept;

  bool has_accepted() const noexcept { return state_.accepted.tallies[tally::samples] > 0; }
  Tallies tallies() const noexcept { return state_.accepted.tallies + state_.pending.tallies; }
  Calibration calibration(const Tallies& tallies) const noexcept;
  double variance_ratio(const RowMatrix& covariance, const RowMatrix& reference) noexcept;

  // From the model.
  LearnerShape shape_;
  double memory_;               // samples
  double prior_ignored_;        // an ignored talker's share of the response
  RowMatrix prior_covariance_;  // the background's never falls far below it
  int initial_delay_;
  LearnerState initial_state_;

  // What has been learned.
  LearnerState state_;
  double excess_noise_ = 1;
  bool leaking_ = false;
  double discarded_ = 0;
  std::optional<int> accepted_delay_;

  // One segment fills while the update works on the other.
  FeatureExtractor extractor_;
  Segment incoming_;
  Segment segment_;
  Stage stage_ = Stage::idle;
  int index_ = 0;  // of the next step within its stage

  WhiteningSolver whitener_;
  LeakFinder leak_finder_;
  PseudoLabeller labeller_;
  ResponsePrior prior_;
  EncodingBuilder builder_;

  // Scratch.
  RowMatrix estimate_;  // the next response, until it is known to be finite
  RowMatrix cross_, leak_cross_, leak_autocorrelation_, difference_covariance_;
  RowVector gram_, ratios_;
};

}  // namespace harken
