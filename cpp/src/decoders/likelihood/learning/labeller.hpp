// Labels a passage softly, with a response that has not heard it, and adds it to the sums.
//
// It goes through the passage twice, a second at a time: `weigh` finds each sample's weight and
// each talker's evidence, and after `label`, `add` sums each talker's speech under their labels.
#pragma once

#include <vector>

#include "decoders/likelihood/learning/calibration.hpp"
#include "decoders/likelihood/learning/passage.hpp"
#include "decoders/likelihood/learning/sums.hpp"
#include "smoothers/markov_chain.hpp"

namespace harken {

class Labeller {
 public:
  // Reads `switch_rate`, and courses_ (lags, features, courses).
  Labeller(Reader& reader, const LearnerShape& shape);

  // The neural data are `delay` samples late.
  void start(int delay) noexcept;
  int delay() const noexcept { return delay_; }
  void weigh(const Passage& passage, int second, const Matrix& whitening,
             const Matrix& response) noexcept;

  // After the last second: the passage's own tallies of samples, weights and scatter; then, given
  // a calibration, its labels and the rest.
  const Matrix& noise_tallies() noexcept;
  const Matrix& label(const Passage& passage, const Matrix& response,
                      const Calibration& calibration) noexcept;

  // Whether a user has labelled most of the passage.
  bool taught() const noexcept { return 2 * taught_ > tallies_(0, Sums::samples); }

  void add(const Passage& passage, int second, Sums& sums) noexcept;

  // (lags * features, courses), oldest lag first.
  const Matrix& courses() const noexcept { return courses_; }

  // At a break, after which any talker may be attended.
  void forget_attention() noexcept;

 private:
  int count(const Passage& passage, int second) const noexcept;
  void weigh_samples(const Passage& passage, int first, View residual) noexcept;
  double probability(int second, int talker, int told) noexcept;
  Target speech_of(const Passage& passage, int talker, int first, int count) noexcept;
  double& at(std::vector<double>& rows, int second, int talker) const noexcept {
    return rows[second * shape_.talkers + talker];
  }

  LearnerShape shape_;
  MarkovChain<double> chain_;
  Matrix courses_;
  int delay_ = 0;
  double power_ = 1;  // of the residual, lately
  int taught_ = 0;    // samples

  std::vector<double> weights_;                      // of each sample
  std::vector<double> matches_, energies_, labels_;  // (seconds, talkers)
  std::vector<double> belief_;                       // in each talker, at the passage's end
  Matrix tallies_;
  Matrix cross_;  // of all talkers' speech with the residual
  Matrix gram_;   // of that speech
  Matrix residual_, prediction_;
  Matrix speech_;  // one talker's, and then two sums over talkers
};

}  // namespace harken
