#include "separation/filterbank.hpp"

#include <algorithm>
#include <cmath>

#include "signal/constants.hpp"

namespace harken {
namespace {

constexpr int four = Fourier::signals;

double analysis_window(int sample, const SeparatorLayout& layout) noexcept {
  const int rise = layout.frame - layout.hop;
  if (sample < rise) return std::sin(pi / 2 * (sample + 0.5) / rise);
  return std::cos(pi / 2 * (sample - rise + 0.5) / layout.hop);
}

}  // namespace

Filterbank::Filterbank(const SeparatorLayout& layout)
    : layout_(layout),
      fourier_(layout.transform),
      analysis_window_(layout.frame),
      synthesis_window_(2 * layout.hop),
      frames_((layout.microphones + four - 1) / four, Four(four, layout.frame)),
      above_(ears, fourier_.bins() - layout.bins),
      ready_(Outputs::RowsAtCompileTime, layout.hop),
      overlap_(Outputs::RowsAtCompileTime, layout.hop) {
  for (int n = 0; n < layout.frame; ++n) {
    analysis_window_[n] = static_cast<float>(analysis_window(n, layout));
  }
  for (int n = 0; n < 2 * layout.hop; ++n) {
    const double hann = std::pow(std::sin(pi * (n + 0.5) / (2 * layout.hop)), 2);
    const double applied = analysis_window(layout.frame - 2 * layout.hop + n, layout);
    synthesis_window_[n] = static_cast<float>(hann / applied / layout.transform);
  }
  reset();
}

void Filterbank::analyse(const Microphones& hop, BinVectors& spectra) noexcept {
  const int bins = layout_.bins;
  for (int first = 0; first < layout_.microphones; first += four) {
    Four& frame = frames_[first / four];
    std::copy(&frame(0, layout_.hop), frame.data() + frame.size(), frame.data());
    frame.rightCols(layout_.hop) = hop.middleRows<four>(first);
    fourier_.set_samples(frame.data(), analysis_window_.data(), layout_.frame);

    const int count = std::min(layout_.microphones - first, four);
    fourier_.forward(count);
    for (int m = 0; m < count; ++m) {
      spectra.re(first + m) = fourier_.re(m).head(bins);
      spectra.im(first + m) = fourier_.im(m).head(bins);
      if (first + m >= ears) continue;
      above_.re(m) = fourier_.re(m).tail(fourier_.bins() - bins);
      above_.im(m) = fourier_.im(m).tail(fourier_.bins() - bins);
    }
  }
}

// One transform serves both ears of two outputs.
const Filterbank::Outputs& Filterbank::synthesise(const PerOutput<const BinVectors*>& at_ears,
                                                  const BinVectors& microphones) noexcept {
  ready_.swap(overlap_);
  overlap_.setZero();
  const int hop = layout_.hop;
  const int start = layout_.frame - 2 * hop;
  for (int first = 0; first < most_separated; first += 2) {
    if (at_ears[first] == nullptr && at_ears[first + 1] == nullptr) continue;
    for (int signal = 0; signal < four; ++signal) {
      set_spectra(signal, at_ears[first + signal / ears], microphones);
    }
    fourier_.inverse();
    const auto windowed = [&](int n) { return synthesis_window_[n] * fourier_.sample(start + n); };
    for (int n = 0; n < hop; ++n) {
      ready_.col(n).segment<four>(first * ears) += windowed(n);
      overlap_.col(n).segment<four>(first * ears) = windowed(hop + n);
    }
  }
  return ready_;
}

void Filterbank::set_spectra(int signal, const BinVectors* at_ears,
                             const BinVectors& microphones) noexcept {
  if (at_ears == nullptr) {
    fourier_.re(signal).setZero();
    fourier_.im(signal).setZero();
    return;
  }
  const int ear = signal % ears;
  // At 16 kHz only one bin lies above, and a few suffice to judge it.
  const int top = fourier_.bins() - layout_.bins > 1 ? layout_.bins / 2 : kernels::tile_bins;
  const float held = at_ears->power(ear).tail(top).sum();
  const float whole = microphones.power(ear).tail(top).sum();
  const float share = held < whole ? std::sqrt(held / whole) : 1.0F;
  fourier_.re(signal) << at_ears->re(ear), share * above_.re(ear);
  fourier_.im(signal) << at_ears->im(ear), share * above_.im(ear);
}

void Filterbank::reset() noexcept {
  for (Four& frame : frames_) frame.setZero();
  overlap_.setZero();
}

}  // namespace harken
