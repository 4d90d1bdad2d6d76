#include "separation/filterbank.hpp"

#include <algorithm>
#include <cmath>
#include <complex>

#include "signal/constants.hpp"

namespace harken {
namespace {

static_assert(most_separated == kernels::fourier_step);

double analysis_window(int sample, const SeparatorLayout& layout) noexcept {
  const int rise = layout.frame - layout.hop;
  if (sample < rise) return std::sin(pi / 2 * (sample + 0.5) / rise);
  return std::cos(pi / 2 * (sample - rise + 0.5) / layout.hop);
}

}  // namespace

Filterbank::Filterbank(const SeparatorLayout& layout)
    : layout_(layout),
      analysis_(layout.transform, layout.microphones),
      synthesis_(layout.transform, most_separated),
      recent_(layout.frame, analysis_.width()),
      analysis_window_(recent_.size()),
      synthesis_window_(most_separated, 2 * layout.hop) {
  for (int i = 0; i < recent_.size(); ++i) {
    analysis_window_[i] = static_cast<float>(analysis_window(i / analysis_.width(), layout));
  }
  for (int n = 0; n < 2 * layout.hop; ++n) {
    const double hann = std::pow(std::sin(pi * (n + 0.5) / (2 * layout.hop)), 2);
    const double applied = analysis_window(layout.frame - 2 * layout.hop + n, layout);
    synthesis_window_.col(n) = static_cast<float>(hann / applied / layout.transform);
  }
  ready_.fill(Hops::Zero(most_separated, layout.hop));
  overlap_ = ready_;
}

void Filterbank::analyse(BinVectors& microphones) noexcept {
  analysis_.zero();
  Eigen::ArrayXf::Map(analysis_.re(), recent_.size()) =
      analysis_window_ * Eigen::ArrayXf::Map(recent_.data(), recent_.size());
  analysis_.forward();
  const auto re = Eigen::ArrayXXf::Map(analysis_.re(), analysis_.width(), layout_.bins);
  const auto im = Eigen::ArrayXXf::Map(analysis_.im(), analysis_.width(), layout_.bins);
  for (int m = 0; m < layout_.microphones; ++m) {
    microphones.re(m) = re.row(m);
    microphones.im(m) = im.row(m);
  }
}

void Filterbank::set_output(int output, const BinVectors& at_ears,
                            const BinVectors& microphones) noexcept {
  // The spectrum of left + i right, at a frequency and at its negative.
  const auto set = [&](int bin, std::complex<float> left, std::complex<float> right) {
    const int negative = (layout_.transform - bin) & (layout_.transform - 1);
    synthesis_.re(bin)[output] = left.real() - right.imag();
    synthesis_.im(bin)[output] = right.real() + left.imag();
    synthesis_.re(negative)[output] = left.real() + right.imag();
    synthesis_.im(negative)[output] = right.real() - left.imag();
  };
  for (int bin = 0; bin < layout_.bins; ++bin) {
    set(bin, {at_ears.re(0)[bin], at_ears.im(0)[bin]}, {at_ears.re(1)[bin], at_ears.im(1)[bin]});
  }

  const auto share_of = [&](int ear) {
    const int top = layout_.bins / 2;
    const float held = at_ears.power(ear).tail(top).sum();
    const float whole = microphones.power(ear).tail(top).sum();
    return held < whole ? std::sqrt(held / whole) : 1.0F;
  };
  const float shares[ears] = {share_of(0), share_of(1)};
  for (int bin = layout_.bins; bin <= layout_.transform / 2; ++bin) {
    const auto heard = [&](int ear) {
      return shares[ear] * std::complex<float>(analysis_.re(bin)[ear], analysis_.im(bin)[ear]);
    };
    set(bin, heard(0), heard(1));
  }
}

void Filterbank::synthesise() noexcept {
  synthesis_.inverse();
  const int hop = layout_.hop;
  const int first = layout_.frame - 2 * hop;
  for (int ear = 0; ear < ears; ++ear) {
    const float* samples = ear == 0 ? synthesis_.re(first) : synthesis_.im(first);
    const auto windowed = synthesis_window_ * Hops::Map(samples, most_separated, 2 * hop);
    ready_[ear] = overlap_[ear] + windowed.leftCols(hop);
    overlap_[ear] = windowed.rightCols(hop);
  }
  synthesis_.zero();
}

void Filterbank::reset() noexcept {
  recent_.reset();
  for (int ear = 0; ear < ears; ++ear) {
    ready_[ear].setZero();
    overlap_[ear].setZero();
  }
}

}  // namespace harken
