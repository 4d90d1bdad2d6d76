// Compares what one response predicts for each talker with a segment that it was not trained on.
//
// With x_j the prediction for talker j and s the sum over the talkers, a listener who attends to j
// has the response a (x_j + rho (s - x_j)). The part of that along s is the same whoever is
// attended, and an artefact of the sound has it too. Only the rest tells the talkers apart.
#pragma once

#include "decoders/likelihood/learning/probation.hpp"
#include "decoders/likelihood/learning/statistics.hpp"
#include "smoothers/markov_chain.hpp"

namespace harken {

class HeldOutFit {
 public:
  // Reads `switch_rate`.
  HeldOutFit(Reader& reader, const LearnerShape& shape);

  // One second. `prediction` is (talkers * samples, components) and `residual` (samples,
  // components), both times the root of each sample's weight.
  void score(int second, const RowMatrix& prediction, const RowMatrix& residual) noexcept;

  // Call this once, after the last second. `speaking` is (seconds, talkers), of ones and zeros, and
  // `noise` is the segment's own.
  Assessment assess(const MatrixView& speaking, const Calibration& calibration,
                    double noise) noexcept;

  // After `assess`: the probability that each talker is attended, (seconds, talkers).
  const RowMatrix& label(const MatrixView& speaking, const Calibration& calibration) noexcept;

  // Adds what a second tells of the amplitude and the ignored share, if `talker` is attended with
  // this probability. Only a second in which talkers compete tells of the share.
  void add_tallies(int second, int talker, double probability, bool competing,
                   const Calibration& calibration, Tallies& tallies) const noexcept;

  // Call this at a break in the signals, after which any talker may be attended.
  void forget_attention() noexcept;

 private:
  double forward(const MatrixView& speaking, RowVector& belief) noexcept;

  MarkovChain<double> chain_;
  RowVector contrast_belief_, label_belief_;  // in each talker, at the end of the last segment

  // (seconds, talkers). From `assess` on they are in nats.
  RowMatrix matches_;   // x_j with the residual
  RowMatrix energies_;  // x_j with itself
  RowMatrix overlaps_;  // x_j with s
  RowMatrix rows_;      // log-likelihoods, and then probabilities
  RowMatrix sum_;       // s, over one second
};

}  // namespace harken
