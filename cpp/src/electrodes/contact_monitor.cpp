#include "electrodes/contact_monitor.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "signal/arrays.hpp"
#include "signal/constants.hpp"

namespace harken {
namespace {

constexpr double mains_excess = 30;   // times the median channel's own mains
constexpr double other_sensor = 1e5;  // past this excess it is another kind of sensor
constexpr double least_share = 0.3;   // of the power of the channel's first difference

}  // namespace

template <class Real>
ContactMonitor<Real>::ContactMonitor(double rate, int channels)
    : channels_(channels),
      block_(monitor_block(rate)),
      previous_(channels),
      sums_(5 * previous_.size()),
      verdicts_(channels),
      median_(channels),
      faults_(channels) {
  for (const double frequency : {50.0, 60.0}) {
    if (rate < 2.1 * frequency) continue;
    tones_.push_back({std::polar(1.0, 2 * pi * frequency / rate), 1});
  }
  reset();
}

template <class Real>
void ContactMonitor<Real>::reset() noexcept {
  std::fill(previous_.begin(), previous_.end(), std::numeric_limits<Real>::quiet_NaN());
  faults_.reset();
  any_mains_ = false;
  start_block();
}

template <class Real>
void ContactMonitor<Real>::process(FlatGate<Real>& gate, Real* signal, int frames) noexcept {
  if (!tones_.empty()) demodulate(signal, frames);
  for (int frame = 0; frame < frames; ++frame, signal += channels_) {
    if (++filled_ == block_) {
      classify(gate, signal);
      start_block();
    }
    if (any_mains_) leave_out(signal);
  }
}

template <class Real>
void ContactMonitor<Real>::demodulate(const Real* signal, int frames) noexcept {
  Real weights[4 * most_frames] = {};
  for (std::ptrdiff_t frame = 0; frame < frames; ++frame) {
    Real* weight = weights + 4 * frame;
    for (Tone& tone : tones_) {
      *weight++ = static_cast<Real>(tone.phase.real());
      *weight++ = static_cast<Real>(tone.phase.imag());
      tone.phase *= tone.turn;
    }
  }
  passes_.listen(signal, frames, channels_, weights, previous_.data(), sums_.data());
}

template <class Real>
void ContactMonitor<Real>::leave_out(Real* frame) const noexcept {
  for (int c = 0; c < channels_; ++c) {
    if (faults_.now(c) == Fault::mains) frame[c] = std::numeric_limits<Real>::quiet_NaN();
  }
}

template <class Real>
void ContactMonitor<Real>::classify(FlatGate<Real>& gate, const Real* frame) noexcept {
  Real largest = -1;
  for (int c = 0; c < channels_; ++c) {
    if (std::abs(frame[c]) > largest) largest = std::abs(frame[c]);
  }
  for (int c = 0; c < channels_; ++c) {
    verdicts_[c] = std::isnan(frame[c]) ? Fault::no_data : Fault::none;
    const Real stuck_at = gate.take_stuck_value(c);
    if (std::isnan(stuck_at)) continue;
    verdicts_[c] = std::abs(stuck_at) >= largest ? Fault::railed : Fault::flat;
  }
  if (largest < 0) return;  // a gap in every channel is not blamed on any electrode

  for (std::size_t tone = 0; tone < tones_.size(); ++tone) {
    find_mains(&sums_[(1 + 2 * tone) * channels_], &sums_[(2 + 2 * tone) * channels_]);
  }
  any_mains_ = false;
  for (int c = 0; c < channels_; ++c) {
    faults_.note(c, verdicts_[c]);
    any_mains_ = any_mains_ || faults_.now(c) == Fault::mains;
  }
}

template <class Real>
void ContactMonitor<Real>::find_mains(const Real* real, const Real* imaginary) noexcept {
  const auto whole = [&](int c) { return std::complex<double>(real[c], imaginary[c]); };
  const auto dominates = [&](int c) {
    return 2 * std::norm(whole(c)) > least_share * block_ * static_cast<double>(sums_[c]);
  };
  int first = 0;
  while (first < channels_ && !dominates(first)) ++first;
  if (first == channels_) return;  // as usual, which spares the medians

  const std::complex<double> shared(median_.of(channels_, [&](int c) { return real[c]; }),
                                    median_.of(channels_, [&](int c) { return imaginary[c]; }));
  const auto own_power = [&](int c) { return std::norm(whole(c) - shared); };
  const double typical = median_.of(channels_, own_power);
  if (median_.size() < fewest_to_compare) return;
  for (int c = first; c < channels_; ++c) {
    const double excess = std::sqrt(own_power(c) / typical);
    if (excess > mains_excess && excess < other_sensor && dominates(c)) {
      verdicts_[c] = Fault::mains;
    }
  }
}

template <class Real>
void ContactMonitor<Real>::start_block() noexcept {
  filled_ = 0;
  as_array(sums_).setZero();
  for (Tone& tone : tones_) tone.phase = 1;
}

template class ContactMonitor<float>;
template class ContactMonitor<double>;

}  // namespace harken
