#include "decoders/likelihood/learning/labeller.hpp"

#include <algorithm>
#include <cmath>

#include "decoders/likelihood/sample_weight.hpp"

namespace harken {
namespace {

constexpr int features = SpeechFeatures::count;

// Errors of neighbouring talkers and courses are a little correlated. Measured on real EEG.
constexpr double null_variance = 1.1;

}  // namespace

Labeller::Labeller(Reader& reader, const LearnerShape& shape)
    : shape_(shape),
      chain_(reader, {shape.talkers, 1}),
      courses_(shape.lags * features, shape.courses),
      weights_(Passage::most_seconds * shape.second),
      matches_(Passage::most_seconds * shape.talkers),
      energies_(matches_),
      labels_(matches_),
      belief_(shape.talkers),
      tallies_(1, Sums::tally_count),
      cross_(shape.courses, shape.components),
      gram_(1, shape.courses),
      residual_(shape.second, shape.components),
      prediction_(residual_),
      speech_(shape.second, shape.courses, 3) {
  Matrix newest_first(features, shape.courses, shape.lags);
  newest_first.read(reader, "courses_");
  for (int lag = 0; lag < shape.lags; ++lag) {
    copy(courses_[0].row_range((shape.lags - 1 - lag) * features, features), newest_first[lag]);
  }
  forget_attention();
}

void Labeller::forget_attention() noexcept {
  std::fill(belief_.begin(), belief_.end(), 1.0 / shape_.talkers);
  power_ = 1;
}

void Labeller::start(int delay) noexcept {
  delay_ = delay;
  taught_ = 0;
  tallies_.zero();
  cross_.zero();
  gram_.zero();
}

int Labeller::count(const Passage& passage, int second) const noexcept {
  return std::min(shape_.second, passage.length() - second * shape_.second);
}

// A user's label, if there is one, overrules the guess.
double Labeller::probability(int second, int talker, int told) noexcept {
  if (told < 0) return at(labels_, second, talker);
  return told == talker ? 1 : 0;
}

Target Labeller::speech_of(const Passage& passage, int talker, int first, int count) noexcept {
  const Target speech = speech_[0].row_range(0, count);
  set_product(speech, passage.lagged_features(talker, first - delay_, count), courses_);
  return speech;
}

void Labeller::weigh_samples(const Passage& passage, int first, View residual) noexcept {
  const double smoothing = power_smoothing(shape_.second);
  for (int t = 0; t < residual.rows; ++t) {
    const Passage::Mark& mark = passage.mark(first + t);
    weights_[first + t] = 0;
    if (!mark.usable) continue;
    const View sample = residual.row_range(t, 1);
    weights_[first + t] = sample_weight(power_, dot(sample, sample) / sample.columns, smoothing);
    tallies_(0, Sums::samples) += 1;
    tallies_(0, Sums::weights) += weights_[first + t];
    taught_ += mark.attended >= 0 ? 1 : 0;
  }
}

void Labeller::weigh(const Passage& passage, int second, const Matrix& whitening,
                     const Matrix& response) noexcept {
  const int first = second * shape_.second;
  const int size = count(passage, second);
  const Target residual = residual_[0].row_range(0, size);
  const Target prediction = prediction_[0].row_range(0, size);
  const Target everyone = speech_[1].row_range(0, size);
  residual_.zero();
  speech_.zero();
  for (int k = 0; k < shape_.taps; ++k) {
    add_product(residual, passage.neural(first - k, size), whitening[k]);
  }
  weigh_samples(passage, first, residual);

  for (int talker = 0; talker < shape_.talkers; ++talker) {
    const Target speech = speech_of(passage, talker, first, size);
    set_product(prediction, speech, response);
    double match = 0;
    double energy = 0;
    for (int t = 0; t < size; ++t) {
      const View predicted = prediction.row_range(t, 1);
      match += weights_[first + t] * dot(predicted, residual.row_range(t, 1));
      energy += weights_[first + t] * dot(predicted, predicted);
    }
    at(matches_, second, talker) = match;
    at(energies_, second, talker) = energy;
    harken::add(everyone, speech);
  }
  for (int t = 0; t < size; ++t) {
    for (int r = 0; r < shape_.courses; ++r) {
      gram_(0, r) += weights_[first + t] * everyone(t, r) * everyone(t, r);
      everyone(t, r) *= weights_[first + t];
    }
  }
  add_product(cross_, everyone.transposed(), residual);
}

const Matrix& Labeller::noise_tallies() noexcept {
  tallies_(0, Sums::scatter) = dot(cross_, cross_);
  for (int r = 0; r < shape_.courses; ++r) {
    tallies_(0, Sums::scatter_gram) += shape_.components * gram_(0, r);
  }
  return tallies_;
}

const Matrix& Labeller::label(const Passage& passage, const Matrix& response,
                              const Calibration& calibration) noexcept {
  const int seconds = (passage.length() + shape_.second - 1) / shape_.second;
  const double unit = calibration.unit();
  const double amplitude = calibration.amplitude;
  const double ignored = calibration.ignored;
  for (int second = 0; second < seconds; ++second) {
    double* row = &at(labels_, second, 0);
    for (int talker = 0; talker < shape_.talkers; ++talker) {
      const double match = at(matches_, second, talker) *= unit / calibration.noise;
      const double energy = at(energies_, second, talker) *= unit * unit / calibration.noise;
      row[talker] = (1 - ignored) * amplitude * (match - (1 + ignored) * amplitude * energy / 2);
    }
    const double best = *std::max_element(row, row + shape_.talkers);
    std::for_each(row, row + shape_.talkers,
                  [&](double& value) { value = std::exp(value - best); });
  }
  chain_.forward(labels_.data(), seconds, belief_.data());
  chain_.backward(labels_.data(), seconds);

  for (int second = 0; second < seconds; ++second) {
    const int told = passage.mark(second * shape_.second + count(passage, second) / 2).attended;
    for (int talker = 0; talker < shape_.talkers; ++talker) {
      const double p = probability(second, talker, told);
      tallies_(0, Sums::attended_match) += p * at(matches_, second, talker);
      tallies_(0, Sums::attended_energy) += p * at(energies_, second, talker);
      tallies_(0, Sums::ignored_match) += (1 - p) * at(matches_, second, talker);
      tallies_(0, Sums::ignored_energy) += (1 - p) * at(energies_, second, talker);
    }
  }

  double variance = 0;
  for (int r = 0; r < shape_.courses; ++r) {
    const View row = response[0].row_range(r, 1);
    variance += null_variance * calibration.noise * gram_(0, r) * dot(row, row);
  }
  const double share = tallies_(0, Sums::samples) / static_cast<double>(weights_.size());
  tallies_(0, Sums::passages) = share;
  tallies_(0, Sums::evidence) =
      variance > 0 ? dot(cross_, response) * std::sqrt(share / variance) : 0;
  return tallies_;
}

void Labeller::add(const Passage& passage, int second, Sums& sums) noexcept {
  const int first = second * shape_.second;
  const int size = count(passage, second);
  const Target attended = speech_[1].row_range(0, size);
  const Target ignored = speech_[2].row_range(0, size);
  speech_.zero();
  for (int talker = 0; talker < shape_.talkers; ++talker) {
    const View speech = speech_of(passage, talker, first, size);
    for (int t = 0; t < size; ++t) {
      const int told = passage.mark(first + t).attended;
      const double p = probability(second, talker, told);
      for (int r = 0; r < shape_.courses; ++r) {
        const double weighed = weights_[first + t] * speech(t, r);
        attended(t, r) += p * weighed;
        ignored(t, r) += (1 - p) * weighed;
        sums.grams(0, r) += p * weighed * speech(t, r);
        sums.grams(1, r) += (1 - p) * weighed * speech(t, r);
      }
    }
  }
  for (int k = 0; k < shape_.taps; ++k) {
    add_product(sums.attended[k], attended.transposed(), passage.neural(first - k, size));
    add_product(sums.ignored[k], ignored.transposed(), passage.neural(first - k, size));
  }
}

}  // namespace harken
