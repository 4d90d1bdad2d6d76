// Learns a listener's background and response while they are being tracked, with or without labels.
//
// Every ten seconds the passage just heard is studied:
//   1. its autocovariance is added to the background's, which gives a new whitening;
//   2. it is labelled softly by the response that has not yet heard it;
//   3. it is added to the sums, on probation until there is evidence that it holds a response;
//   4. the response becomes the posterior mean, given the sums and the prior.
// The study is cut into about 50 steps, one for every second sample, so a new encoding is ready
// 1.5 s after the passage. No step takes more than 3 taps products of (components, components)
// matrices, or the like for a second of signal. The schedule depends on sample counts alone.
//
// The state is double for any Real. Nothing allocates after `create`, but `write`.
#pragma once

#include <optional>
#include <string>

#include "decoders/decoder.hpp"
#include "decoders/likelihood/learning/background.hpp"
#include "decoders/likelihood/learning/encoder.hpp"
#include "decoders/likelihood/learning/intake.hpp"
#include "decoders/likelihood/learning/labeller.hpp"
#include "decoders/likelihood/learning/leak_finder.hpp"
#include "decoders/likelihood/learning/probation.hpp"
#include "decoders/likelihood/learning/response_prior.hpp"

namespace harken {

class Learner {
 public:
  static std::optional<Learner> create(Reader& reader, const Layout& layout);

  // Takes one sample, and may take a step. True if that makes a new encoding. The neural data are
  // `delay` samples late.
  template <class Real>
  bool add(const Intake::Sample<Real>& sample, int delay) noexcept;

  // Studies all that is waiting, at once. What comes next is taken for another recording.
  void finish(int delay) noexcept;

  // Makes the encoding from the sums as they are.
  void refit() noexcept;

  const Encoding<double>& encoding() const noexcept { return encoder_.encoding(); }

  // Of the last study: the share of the waiting passages that it dropped for want of a response,
  // and the delay at which it kept them for good, if it did.
  double dropped() const noexcept { return dropped_; }
  std::optional<int> proven_delay() const noexcept { return proven_delay_; }

  // Whether sound is leaking into the electrodes, and being kept out.
  bool leaking() const noexcept { return leaking_; }

  // Sets the entries that learning changes. A model with them goes on from here.
  void write(Model& model, const std::string& prefix) const;

  void reset() noexcept;

 private:
  enum class Stage { gather, whiten, weigh, judge, add, estimate, encode, idle };

  Learner(Reader& reader, const LearnerShape& shape, const Layout& layout);

  void begin_study(int delay) noexcept;
  void finish_study() noexcept;
  bool step() noexcept;
  int steps_of(Stage stage) const noexcept;
  bool run(Stage stage, int index) noexcept;

  void gather(int second) noexcept;
  void set_background() noexcept;
  void judge() noexcept;
  void estimate() noexcept;
  void encode() noexcept;

  bool proven() const noexcept { return kept_[Sums::samples] > 0; }
  double trust() const noexcept;
  double tally(Sums::Tally which) const noexcept;
  Calibration calibration(const Matrix* fresh = nullptr) const noexcept;
  double size_of(const Matrix& covariance, View other) noexcept;

  LearnerShape shape_;
  double memory_;         // samples
  double prior_ignored_;  // share
  Matrix floor_;          // a covariance that the background's never falls far below
  Sums first_kept_;
  Sums kept_;     // of the passages that have passed their probation
  Sums waiting_;  // of the rest
  Matrix first_response_;
  Matrix response_;  // (courses, components)
  Probation probation_;
  bool leaking_ = false;
  double dropped_ = 0;
  std::optional<int> proven_delay_;

  Intake intake_;
  Passage heard_;
  Passage studied_;
  Stage stage_ = Stage::idle;
  int index_ = 0;  // of the next step within its stage

  Background background_;
  LeakFinder leak_finder_;
  Labeller labeller_;
  ResponsePrior prior_;
  Encoder encoder_;
  Matrix cross_, leak_, changes_, gram_;
  std::vector<double> ratios_;
};

}  // namespace harken
