#include "decoders/likelihood/learning/pseudo_labeller.hpp"

#include <algorithm>
#include <cmath>

#include "decoders/likelihood/sample_weight.hpp"

namespace harken {
namespace {

constexpr double speaking_power = 0.05;   // of a talker who speaks, over that of the strongest
constexpr double most_correlation = 0.8;  // of talkers who can be told apart

// Whether several talkers speak in each of three seconds around this one. A change of turns is
// shorter, and both of its talkers are attended.
bool competing(const MatrixView& speaking, Eigen::Index second) noexcept {
  const auto count = std::min<Eigen::Index>(3, speaking.rows());
  const auto first = std::clamp<Eigen::Index>(second - 1, 0, speaking.rows() - count);
  return (speaking.middleRows(first, count).rowwise().sum().array() > 1).all();
}

}  // namespace

PseudoLabeller::PseudoLabeller(Reader& reader, const LearnerShape& shape)
    : shape_(shape),
      fits_{{{reader, shape}, {reader, shape}, {reader, shape}}},
      courses_(read_matrix(reader, "courses_", {shape.lags, n_features, shape.courses})) {
  for (int lag = 0; lag < shape.lags / 2; ++lag) {  // the model has the newest lag first
    courses_.middleRows(lag * n_features, n_features)
        .swap(courses_.middleRows((shape.lags - 1 - lag) * n_features, n_features));
  }
  roots_.setZero(Segment::most_seconds, shape.second);
  speaking_ = labels_ = RowMatrix::Zero(Segment::most_seconds, shape.talkers);
  null_match_.setZero(shape.components);
  residual_.setZero(shape.second, shape.components);
  speech_.setZero(shape.talkers * shape.second, shape.courses);
  prediction_.setZero(speech_.rows(), shape.components);
  everyone_ = attended_ = ignored_ = RowMatrix::Zero(shape.second, shape.courses);
}

void PseudoLabeller::forget_attention() noexcept {
  for (HeldOutFit& fit : fits_) fit.forget_attention();
  residual_power_ = 1;
}

void PseudoLabeller::start(int delay) noexcept {
  delay_ = delay;
  labelled_samples_ = 0;
  tallies_.setZero();
  null_scatter_ = null_energy_ = speech_power_ = 0;
}

// A user's label, if there is one, overrules the guess.
double PseudoLabeller::probability(int second, int talker, int user_label) const noexcept {
  if (user_label < 0) return labels_(second, talker);
  return user_label == talker ? 1 : 0;
}

void PseudoLabeller::weigh_samples(const Segment& segment, int second) noexcept {
  const double smoothing = power_smoothing(shape_.second);
  roots_.row(second).setZero();
  for (int t = 0; t < segment.samples_in(second); ++t) {
    if (!segment.annotation(second * shape_.second + t).usable) continue;
    const double power = residual_.row(t).squaredNorm() / shape_.components;
    roots_(second, t) = std::sqrt(sample_weight(residual_power_, power, smoothing));
  }
}

void PseudoLabeller::set_speech(const Segment& segment, int second) noexcept {
  const int size = segment.samples_in(second);
  const int first = second * shape_.second - delay_;
  speech_.setZero();
  everyone_.setZero();
  for (int talker = 0; talker < shape_.talkers; ++talker) {
    auto speech = speech_of(talker);
    const MatrixView features = segment.lagged_features(talker, first, size);
    if (features.isZero(0)) continue;  // as of a separator's idle output
    add_product(speech.topRows(size), features, courses_);
    for (int t = 0; t < size; ++t) speech.row(t) *= roots_(second, t);
    everyone_ += speech;
  }
}

// False if they all carry one sound, as they do of the wearer's own voice. No later data could
// then show that what is learned from it tells talkers apart.
bool PseudoLabeller::find_speakers(int second) noexcept {
  auto row = speaking_.row(second);
  for (int talker = 0; talker < shape_.talkers; ++talker) {
    row[talker] = speech_of(talker).squaredNorm();
  }
  const double if_independent = row.sum();
  const double if_identical = std::pow(row.cwiseSqrt().sum(), 2);
  const double least = speaking_power * row.maxCoeff();
  for (double& value : row) value = value > least ? 1 : 0;
  return row.sum() < 2 || everyone_.squaredNorm() - if_independent <
                              most_correlation * (if_identical - if_independent);
}

// The residual of filtered data is not white, so what counts is its variance at the frequencies and
// in the components of the prediction. Played backwards, that has the same spectrum and no match.
void PseudoLabeller::measure_noise(int second, int size) noexcept {
  for (int talker = 0; talker < shape_.talkers; ++talker) {
    null_match_.setZero();
    for (int t = 0; t < size; ++t) {
      if (roots_(second, t) == 0) continue;
      const auto backwards = prediction_.row(talker * shape_.second + size - 1 - t);
      null_match_ += backwards.cwiseProduct(residual_.row(t));
      null_energy_ += backwards.squaredNorm();
    }
    null_scatter_ += null_match_.squaredNorm();
  }
  speech_power_ += shape_.components * everyone_.squaredNorm();
  if (!(null_energy_ > 0)) return;
  tallies_[tally::scatter_gram] = speech_power_;
  tallies_[tally::scatter] = speech_power_ * null_scatter_ / null_energy_;
}

void PseudoLabeller::score(const Segment& segment, int second, const RowMatrix& whitening,
                           const OnTrial<const RowMatrix*>& responses) noexcept {
  const int first = second * shape_.second;
  const int size = segment.samples_in(second);
  residual_.setZero();
  for (int k = 0; k < shape_.taps; ++k) {
    add_product(residual_.topRows(size), segment.neural(first - k, size), tap(whitening, k));
  }
  weigh_samples(segment, second);
  set_speech(segment, second);
  if (!find_speakers(second) && segment.annotation(first).attended < 0) {
    roots_.row(second).setZero();
    set_speech(segment, second);
  }

  for (int t = 0; t < size; ++t) {
    residual_.row(t) *= roots_(second, t);
    if (roots_(second, t) == 0) continue;
    tallies_[tally::samples] += 1;
    labelled_samples_ += segment.annotation(first + t).attended >= 0 ? 1 : 0;
  }
  tallies_[tally::weights] += roots_.row(second).squaredNorm();
  for (std::size_t i = 0; i < fits_.size(); ++i) {
    prediction_.setZero();
    for (int talker = 0; talker < shape_.talkers; ++talker) {
      if (speech_of(talker).isZero(0)) continue;
      add_product(layer(prediction_, talker, shape_.second), speech_of(talker), *responses[i]);
    }
    fits_[i].score(second, prediction_, residual_);
    if (i == 0) measure_noise(second, size);
  }
}

OnTrial<Assessment> PseudoLabeller::label(const Segment& segment,
                                          const OnTrial<Calibration>& calibrations,
                                          double noise) noexcept {
  const MatrixView speaking(speaking_.data(), segment.seconds(), shape_.talkers,
                            Eigen::OuterStride<>(shape_.talkers));
  OnTrial<Assessment> assessments;
  for (std::size_t i = 0; i < fits_.size(); ++i) {
    assessments[i] = fits_[i].assess(speaking, calibrations[i], noise);
  }

  HeldOutFit& candidate = fits_.front();
  const Calibration& calibration = calibrations.front();
  ignored_share_ = calibration.ignored;
  labels_ = candidate.label(speaking, calibration);
  for (int second = 0; second < segment.seconds(); ++second) {
    const int middle = second * shape_.second + segment.samples_in(second) / 2;
    for (int talker = 0; talker < shape_.talkers; ++talker) {
      const double p = probability(second, talker, segment.annotation(middle).attended);
      candidate.add_tallies(second, talker, p, competing(speaking, second), calibration, tallies_);
    }
  }
  const double share = tallies_[tally::samples] / static_cast<double>(roots_.size());
  tallies_[tally::segments] = share;
  tallies_[tally::evidence] = assessments.front().fit * std::sqrt(share);
  return assessments;
}

void PseudoLabeller::accumulate(const Segment& segment, int second,
                                Statistics& statistics) noexcept {
  const int first = second * shape_.second;
  const int size = segment.samples_in(second);
  set_speech(segment, second);
  attended_.setZero();
  ignored_.setZero();
  for (int talker = 0; talker < shape_.talkers; ++talker) {
    for (int t = 0; t < size; ++t) {
      const double p = probability(second, talker, segment.annotation(first + t).attended);
      const auto own = speech_.row(talker * shape_.second + t).array();
      const auto others = everyone_.row(t).array() - own;
      attended_.row(t).array() += p * roots_(second, t) * own;
      ignored_.row(t).array() += p * roots_(second, t) * others;
      statistics.grams.row(0).array() += p * own * (own + 2 * ignored_share_ * others);
      statistics.grams.row(1).array() += p * others.square();
    }
  }
  for (int k = 0; k < shape_.taps; ++k) {
    const MatrixView neural = segment.neural(first - k, size);
    add_product(layer(statistics.attended, k, shape_.courses), attended_.topRows(size).transpose(),
                neural);
    add_product(layer(statistics.ignored, k, shape_.courses), ignored_.topRows(size).transpose(),
                neural);
  }
}

}  // namespace harken
