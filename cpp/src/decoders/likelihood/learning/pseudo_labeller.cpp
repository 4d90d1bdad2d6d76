#include "decoders/likelihood/learning/pseudo_labeller.hpp"

#include <algorithm>
#include <cmath>

#include "decoders/likelihood/sample_weight.hpp"

namespace harken {
namespace {

constexpr int features = SpeechFeatures::count;

// Errors of neighbouring talkers and courses are a little correlated. Measured on real EEG.
constexpr double null_variance = 1.1;

}  // namespace

PseudoLabeller::PseudoLabeller(Reader& reader, const LearnerShape& shape)
    : shape_(shape),
      chain_(reader, {shape.talkers, 1}),
      courses_(read_matrix(reader, "courses_", {shape.lags, features, shape.courses})),
      belief_(shape.talkers) {
  for (int lag = 0; lag < shape.lags / 2; ++lag) {  // the model has the newest lag first
    courses_.middleRows(lag * features, features)
        .swap(courses_.middleRows((shape.lags - 1 - lag) * features, features));
  }
  weights_.setZero(Segment::most_seconds, shape.second);
  matches_ = energies_ = labels_ = RowMatrix::Zero(Segment::most_seconds, shape.talkers);
  cross_.setZero(shape.courses, shape.components);
  gram_.setZero(shape.courses);
  residual_ = prediction_ = RowMatrix::Zero(shape.second, shape.components);
  speech_ = everyone_ = attended_ = ignored_ = RowMatrix::Zero(shape.second, shape.courses);
  forget_attention();
}

void PseudoLabeller::forget_attention() noexcept {
  belief_.setConstant(1.0 / shape_.talkers);
  residual_power_ = 1;
}

void PseudoLabeller::start(int delay) noexcept {
  delay_ = delay;
  labelled_samples_ = 0;
  tallies_.setZero();
  cross_.setZero();
  gram_.setZero();
}

// A user's label, if there is one, overrules the guess.
double PseudoLabeller::probability(int second, int talker, int user_label) const noexcept {
  if (user_label < 0) return labels_(second, talker);
  return user_label == talker ? 1 : 0;
}

void PseudoLabeller::set_speech(const Segment& segment, int second, int talker) noexcept {
  const int size = segment.samples_in(second);
  const int first = second * shape_.second - delay_;
  set_product(speech_.topRows(size), segment.lagged_features(talker, first, size), courses_);
}

void PseudoLabeller::weigh_samples(const Segment& segment, int second) noexcept {
  const double smoothing = power_smoothing(shape_.second);
  weights_.row(second).setZero();
  for (int t = 0; t < segment.samples_in(second); ++t) {
    const Segment::Annotation& annotation = segment.annotation(second * shape_.second + t);
    if (!annotation.usable) continue;
    const double power = residual_.row(t).squaredNorm() / shape_.components;
    weights_(second, t) = sample_weight(residual_power_, power, smoothing);
    tallies_[tally::samples] += 1;
    tallies_[tally::weights] += weights_(second, t);
    labelled_samples_ += annotation.attended >= 0 ? 1 : 0;
  }
}

void PseudoLabeller::score(const Segment& segment, int second, const RowMatrix& whitening,
                           const RowMatrix& response) noexcept {
  const int first = second * shape_.second;
  const int size = segment.samples_in(second);
  residual_.setZero();
  for (int k = 0; k < shape_.taps; ++k) {
    add_product(residual_.topRows(size), segment.neural(first - k, size), tap(whitening, k));
  }
  weigh_samples(segment, second);

  everyone_.setZero();
  for (int talker = 0; talker < shape_.talkers; ++talker) {
    set_speech(segment, second, talker);
    set_product(prediction_.topRows(size), speech_.topRows(size), response);
    double match = 0;
    double energy = 0;
    for (int t = 0; t < size; ++t) {
      match += weights_(second, t) * prediction_.row(t).dot(residual_.row(t));
      energy += weights_(second, t) * prediction_.row(t).squaredNorm();
    }
    matches_(second, talker) = match;
    energies_(second, talker) = energy;
    everyone_ += speech_;
  }
  for (int t = 0; t < size; ++t) {
    gram_ += weights_(second, t) * everyone_.row(t).cwiseAbs2();
    everyone_.row(t) *= weights_(second, t);
  }
  add_product(cross_, everyone_.topRows(size).transpose(), residual_.topRows(size));
  tallies_[tally::scatter] = cross_.squaredNorm();
  tallies_[tally::scatter_gram] = shape_.components * gram_.sum();
}

void PseudoLabeller::label(const Segment& segment, const RowMatrix& response,
                           const Calibration& calibration) noexcept {
  const int seconds = segment.seconds();
  const double amplitude = calibration.amplitude;
  const double ignored = calibration.ignored;
  matches_.topRows(seconds) *= calibration.unit() / calibration.noise;
  energies_.topRows(seconds) *= calibration.unit() * calibration.unit() / calibration.noise;
  for (int second = 0; second < seconds; ++second) {
    // The log-likelihood ratio of each talker's being attended to their being ignored.
    auto row = labels_.row(second);
    row = (1 - ignored) * amplitude *
          (matches_.row(second) - (1 + ignored) * amplitude / 2 * energies_.row(second));
    const double best = row.maxCoeff();
    for (double& value : row) value = std::exp(value - best);
  }
  chain_.forward(labels_.data(), seconds, belief_.data());
  chain_.backward(labels_.data(), seconds);

  for (int second = 0; second < seconds; ++second) {
    const int middle = second * shape_.second + segment.samples_in(second) / 2;
    for (int talker = 0; talker < shape_.talkers; ++talker) {
      const double p = probability(second, talker, segment.annotation(middle).attended);
      tallies_[tally::attended_match] += p * matches_(second, talker);
      tallies_[tally::attended_energy] += p * energies_(second, talker);
      tallies_[tally::ignored_match] += (1 - p) * matches_(second, talker);
      tallies_[tally::ignored_energy] += (1 - p) * energies_(second, talker);
    }
  }

  // How well the response fits the sum of all talkers, beside what noise alone would give.
  const double fit = cross_.cwiseProduct(response).sum();
  const double variance =
      null_variance * calibration.noise * gram_.dot(response.rowwise().squaredNorm());
  const double share = tallies_[tally::samples] / static_cast<double>(weights_.size());
  tallies_[tally::segments] = share;
  tallies_[tally::evidence] = variance > 0 ? fit * std::sqrt(share / variance) : 0;
}

void PseudoLabeller::accumulate(const Segment& segment, int second,
                                Statistics& statistics) noexcept {
  const int first = second * shape_.second;
  const int size = segment.samples_in(second);
  attended_.setZero();
  ignored_.setZero();
  for (int talker = 0; talker < shape_.talkers; ++talker) {
    set_speech(segment, second, talker);
    for (int t = 0; t < size; ++t) {
      const double p = probability(second, talker, segment.annotation(first + t).attended);
      const double w = weights_(second, t);
      const auto x = speech_.row(t);
      attended_.row(t) += p * w * x;
      ignored_.row(t) += (1 - p) * w * x;
      statistics.grams.row(0) += p * w * x.cwiseAbs2();
      statistics.grams.row(1) += (1 - p) * w * x.cwiseAbs2();
    }
  }
  const int rows = shape_.courses;
  for (int k = 0; k < shape_.taps; ++k) {
    const MatrixView neural = segment.neural(first - k, size);
    add_product(statistics.attended.middleRows(k * rows, rows), attended_.topRows(size).transpose(),
                neural);
    add_product(statistics.ignored.middleRows(k * rows, rows), ignored_.topRows(size).transpose(),
                neural);
  }
}

}  // namespace harken
