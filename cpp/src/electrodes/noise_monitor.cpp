#include "electrodes/noise_monitor.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "signal/arrays.hpp"

namespace harken {
namespace {

// Sound electrodes on nine real heads stay under 3 times their usual level, and 5 times the median.
constexpr double noisy_over_usual = 4;
constexpr double noisy_over_median = 8;
constexpr double recovered = 0.75;  // of that limit
constexpr double gross = 4;         // times that limit
constexpr int gross_weight = 4;
constexpr double nearly_flat = 0.02;
constexpr double other_unit = 1e4;  // without usual levels, this is another kind of sensor
constexpr double calm = 2;

}  // namespace

template <class Real>
NoiseMonitor<Real>::NoiseMonitor(double rate, int channels, std::vector<double> usual)
    : channels_(channels),
      block_(monitor_block(rate)),
      knows_usual_(!usual.empty()),
      usual_(std::move(usual)),
      previous_(channels),
      change_(channels),
      reference_(channels),
      sums_(channels),
      plain_sums_(channels),
      gaps_(channels),
      levels_(channels),
      plain_levels_(channels),
      median_(channels),
      faults_(channels) {
  usual_.resize(channels, 1);
  reset();
}

template <class Real>
void NoiseMonitor<Real>::reset() noexcept {
  as_array(previous_).setConstant(std::numeric_limits<Real>::quiet_NaN());
  as_array(reference_).setConstant(channels_ < fewest_to_compare ? 0 : Real(1) / channels_);
  head_level_ = std::nan("");
  any_faulty_ = averaged_in_ = false;
  faults_.reset();
  start_block();
}

template <class Real>
bool NoiseMonitor<Real>::process(Real* sample) noexcept {
  measure(sample);
  const bool ends_block = ++filled_ == block_;
  if (ends_block) {
    classify();
    start_block();
  }
  if (any_faulty_) leave_out(sample);
  return ends_block;
}

template <class Real>
void NoiseMonitor<Real>::measure(const Real* sample) noexcept {
  auto change = as_array(change_);
  change = as_array(sample, channels_) - as_array(previous_);
  std::copy_n(sample, channels_, previous_.begin());
  const Real common = (change * as_array(reference_)).sum();
  if (std::isnan(common)) return measure_around_gaps();
  as_array(sums_) += (change - common).abs();
  as_array(plain_sums_) += change.abs();
  total_ += std::abs(change.sum());
}

template <class Real>
void NoiseMonitor<Real>::measure_around_gaps() noexcept {
  Real common = 0;
  Real weight = 0;
  Real total = 0;
  int present = 0;
  for (int c = 0; c < channels_; ++c) {
    if (std::isnan(change_[c])) continue;
    common += reference_[c] * change_[c];
    weight += reference_[c];
    total += change_[c];
    ++present;
  }
  common = present >= fewest_to_compare && weight > 0 ? common / weight : 0;
  total_ += std::abs(total);
  for (int c = 0; c < channels_; ++c) {
    if (std::isnan(change_[c])) {
      ++gaps_[c];
    } else {
      sums_[c] += std::abs(change_[c] - common);
      plain_sums_[c] += std::abs(change_[c]);
    }
  }
}

template <class Real>
void NoiseMonitor<Real>::classify() noexcept {
  for (int c = 0; c < channels_; ++c) {
    const int samples = block_ - gaps_[c];
    const double per_sample = 2 * samples >= block_ ? 1.0 / samples : std::nan("");
    levels_[c] = per_sample * static_cast<double>(sums_[c]);
    plain_levels_[c] = per_sample * static_cast<double>(plain_sums_[c]);
  }
  head_level_ = median_.of(channels_, [&](int c) { return levels_[c] / usual_[c]; });
  if (median_.size() < fewest_to_compare || !(head_level_ > 0)) return;

  any_faulty_ = averaged_in_ = false;
  for (int c = 0; c < channels_; ++c) {
    classify_channel(c);
    any_faulty_ = any_faulty_ || faults_.now(c) != Fault::none;
    const bool cancels = faults_.now(c) == Fault::noisy && 10 * total_ < plain_sums_[c];
    averaged_in_ = averaged_in_ || cancels;
  }
  choose_reference();
}

template <class Real>
double NoiseMonitor<Real>::excess(int channel) const noexcept {
  return levels_[channel] / (usual_[channel] * head_level_);
}

template <class Real>
void NoiseMonitor<Real>::classify_channel(int channel) noexcept {
  const double found = excess(channel);
  if (std::isnan(found)) return;
  double limit = knows_usual_ ? noisy_over_usual : noisy_over_median;
  if (faults_.now(channel) == Fault::noisy) limit *= recovered;
  if (found > limit && (knows_usual_ || found < other_unit)) {
    return faults_.note(channel, Fault::noisy, found > gross * limit ? gross_weight : 1);
  }
  const bool flat =
      knows_usual_ && plain_levels_[channel] < nearly_flat * usual_[channel] * head_level_;
  faults_.note(channel, flat ? Fault::flat : Fault::none);
}

// The median channel is calm, so there is always one.
template <class Real>
void NoiseMonitor<Real>::choose_reference() noexcept {
  for (int c = 0; c < channels_; ++c) reference_[c] = excess(c) > calm ? 0 : 1;
  as_array(reference_) /= as_array(reference_).sum();
}

// An average reference has spread the noise over all channels, so the rest get their own average.
template <class Real>
void NoiseMonitor<Real>::leave_out(Real* sample) const noexcept {
  Real sum = 0;
  int present = 0;
  for (int c = 0; c < channels_; ++c) {
    if (faults_.now(c) != Fault::none) sample[c] = std::numeric_limits<Real>::quiet_NaN();
    if (std::isnan(sample[c])) continue;
    sum += sample[c];
    ++present;
  }
  if (averaged_in_ && present > 0) as_array(sample, channels_) -= sum / static_cast<Real>(present);
}

template <class Real>
void NoiseMonitor<Real>::start_block() noexcept {
  as_array(sums_).setZero();
  as_array(plain_sums_).setZero();
  std::fill(gaps_.begin(), gaps_.end(), 0);
  total_ = 0;
  filled_ = 0;
}

template class NoiseMonitor<float>;
template class NoiseMonitor<double>;

}  // namespace harken
