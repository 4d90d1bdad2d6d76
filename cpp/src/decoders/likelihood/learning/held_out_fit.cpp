#include "decoders/likelihood/learning/held_out_fit.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "decoders/likelihood/learning/segment.hpp"

namespace harken {
namespace {

// Errors of neighbouring samples are a little correlated. Measured on real EEG.
constexpr double null_variance = 1.1;

constexpr double amplitude_precision = 4;  // of one segment's about the calibrated one
constexpr double idle_likelihood = 1e-9;   // of a talker who never speaks

}  // namespace

HeldOutFit::HeldOutFit(Reader& reader, const LearnerShape& shape)
    : chain_(reader, {shape.talkers, 1}),
      contrast_belief_(shape.talkers),
      label_belief_(shape.talkers),
      sum_(RowMatrix::Zero(shape.second, shape.components)) {
  matches_ = energies_ = overlaps_ = rows_ = RowMatrix::Zero(Segment::most_seconds, shape.talkers);
  forget_attention();
}

void HeldOutFit::forget_attention() noexcept {
  label_belief_.setConstant(1.0 / chain_.talkers());
  contrast_belief_ = label_belief_;
}

void HeldOutFit::score(int second, const RowMatrix& prediction,
                       const RowMatrix& residual) noexcept {
  const auto of = [&](int talker) { return layer(prediction, talker, sum_.rows()); };
  sum_.setZero();
  for (int talker = 0; talker < chain_.talkers(); ++talker) sum_ += of(talker);
  for (int talker = 0; talker < chain_.talkers(); ++talker) {
    matches_(second, talker) = of(talker).cwiseProduct(residual).sum();
    energies_(second, talker) = of(talker).squaredNorm();
    overlaps_(second, talker) = of(talker).cwiseProduct(sum_).sum();
  }
}

Assessment HeldOutFit::assess(const MatrixView& speaking, const Calibration& calibration,
                              double noise) noexcept {
  const auto seconds = speaking.rows();
  const double unit = calibration.unit();
  const double rho = calibration.ignored;
  matches_.topRows(seconds) *= unit / noise;
  energies_.topRows(seconds) *= unit * unit / noise;
  overlaps_.topRows(seconds) *= unit * unit / noise;

  // The match with s, its variance, and its mean at an amplitude of 1.
  const double match = matches_.topRows(seconds).sum();
  const double variance = null_variance * overlaps_.topRows(seconds).sum();
  if (!(variance > 0)) return {};
  double mean = 0;
  for (int t = 0; t < seconds; ++t) {
    mean += overlaps_.row(t).sum() * (rho + (1 - rho) / std::max(speaking.row(t).sum(), 1.0));
  }

  // The larger the response to s, the more a talker has to stand out. An artefact then fails at
  // once, and nothing is expected of a listener who follows nobody.
  const double amplitude = (amplitude_precision * calibration.amplitude + mean * match / variance) /
                           (amplitude_precision + mean * mean / variance);
  const double gain = std::max(amplitude, 0.0) * (1 - rho);
  for (int t = 0; t < seconds; ++t) {
    const double energy = overlaps_.row(t).sum();
    for (int talker = 0; talker < chain_.talkers(); ++talker) {
      const double along_sum = energy > 0 ? overlaps_(t, talker) / energy : 0;
      const double own_match = matches_(t, talker) - along_sum * matches_.row(t).sum();
      const double own_energy = energies_(t, talker) - along_sum * overlaps_(t, talker);
      rows_(t, talker) = gain * (own_match - gain * own_energy / 2);
    }
  }
  const double deviation = std::sqrt(variance);
  return {match / deviation, calibration.amplitude * mean / deviation,
          forward(speaking, contrast_belief_)};
}

// Turns the log-likelihoods in `rows_` into filtered probabilities, and returns that of them all.
// While a talker pauses, their listener is taken to hear any one of those who speak.
double HeldOutFit::forward(const MatrixView& speaking, RowVector& belief) noexcept {
  double offset = 0;
  for (int t = 0; t < speaking.rows(); ++t) {
    auto row = rows_.row(t);
    const double speakers = speaking.row(t).sum();
    if (speakers == 0) {
      row.setOnes();
      continue;
    }
    for (int talker = 0; talker < row.size(); ++talker) {
      if (speaking(t, talker) == 0) row[talker] = std::numeric_limits<double>::lowest();
    }
    const double best = row.maxCoeff();
    offset += best;
    for (double& value : row) value = std::exp(value - best);
    const double mean = row.sum() / speakers;
    for (int talker = 0; talker < row.size(); ++talker) {
      if (speaking(t, talker) == 0)
        row[talker] = speaking.col(talker).any() ? mean : idle_likelihood;
    }
  }
  return offset + chain_.forward(rows_.data(), static_cast<int>(speaking.rows()), belief.data());
}

const RowMatrix& HeldOutFit::label(const MatrixView& speaking,
                                   const Calibration& calibration) noexcept {
  const auto seconds = speaking.rows();
  const double shared = calibration.amplitude * calibration.ignored;
  const double gain = calibration.amplitude - shared;
  rows_ = gain * (matches_ - shared * overlaps_ - gain / 2 * energies_);
  forward(speaking, label_belief_);
  chain_.backward(rows_.data(), seconds);
  for (int t = 0; t < seconds; ++t) {
    rows_.row(t).array() *= speaking.row(t).array();
    if (const double sum = rows_.row(t).sum(); sum > 0) rows_.row(t) /= sum;
  }
  return rows_;
}

// Talkers whose microphones pick each other up overlap, so each match is cleared of what the
// others' response explains.
void HeldOutFit::add_tallies(int second, int talker, double probability, bool competing,
                             const Calibration& calibration, Tallies& tallies) const noexcept {
  const double match = matches_(second, talker);
  const double energy = energies_(second, talker);
  const double with_others = overlaps_(second, talker) - energy;
  const double explained = calibration.amplitude * with_others;
  tallies[tally::attended_match] += probability * (match - calibration.ignored * explained);
  tallies[tally::attended_energy] += probability * energy;
  if (!competing) return;
  tallies[tally::ignored_match] += probability * (matches_.row(second).sum() - match - explained);
  tallies[tally::ignored_energy] +=
      probability * (overlaps_.row(second).sum() - energy - 2 * with_others);
}

}  // namespace harken
