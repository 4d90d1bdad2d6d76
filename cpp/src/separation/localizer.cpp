#include "separation/localizer.hpp"

#include <algorithm>
#include <cmath>

#include "separation/sphere.hpp"

namespace harken {
namespace {

constexpr float highest_located = 5000.0F;  // Hz
constexpr float whitening_floor = 0.1F;
constexpr float concentration = 8.0F;
constexpr float outlier_share = 0.2F;
constexpr float onset_step = 0.5F;   // of the running mean that a bin must rise above
constexpr float least_onset = 0.2F;  // the share of a bin's power that is new
constexpr float onset_floor = 0.1F;  // of the usual power

}  // namespace

Localizer::Localizer(const SeparatorLayout& layout)
    : first_bin_(layout.undirected_bins),
      bins_(layout.bin_at(highest_located) - first_bin_),
      bin_weight_(static_cast<float>(layout.bin_hertz() / 31.25)),
      whitening_(bins_),
      expected_(bins_),
      recent_(Bins::Zero(bins_)),
      onsets_(bins_) {
  for (int bin = 0; bin < bins_; ++bin) {
    const Sphere sphere((first_bin_ + bin) * layout.bin_hertz());
    const auto coherence = static_cast<float>(sphere.diffuse_coherence());
    whitening_[bin] =
        std::sqrt((1 + coherence + whitening_floor) / (1 - coherence + whitening_floor));
    for (int cell = 0; cell < Cells::SizeAtCompileTime; ++cell) {
      const auto [left, right] = sphere.response(cell * double{cell_degrees} - 90);
      const Point point = point_of(bin, std::complex<float>(left), std::complex<float>(right));
      for (int axis = 0; axis < 3; ++axis)
        expected_[bin](cell, axis) = concentration / 2 * point[axis];
    }
  }
}

Localizer::Point Localizer::point_of(int bin, std::complex<float> left,
                                     std::complex<float> right) const noexcept {
  const std::complex<float> sum = left + right;
  const std::complex<float> difference = whitening_[bin] * (left - right);
  const auto power = [](std::complex<float> z) {
    return z.real() * z.real() + z.imag() * z.imag();
  };
  const std::complex<float> cross = sum * std::conj(difference);
  const float scale = 1 / (power(sum) + power(difference) + Spectrum::least_power);
  return {(power(sum) - power(difference)) * scale, 2 * cross.real() * scale,
          2 * cross.imag() * scale};
}

Lateral Localizer::locate(const Spectrum& spectrum) noexcept {
  const auto power = spectrum.power.segment(first_bin_, bins_);
  onsets_ = (power - recent_) / (power + onset_floor * spectrum.usual.segment(first_bin_, bins_));
  recent_ += onset_step * (power - recent_);

  const BinVectors& x = spectrum.microphones;
  Cells total = Cells::Zero();
  for (int bin = 0; bin < bins_; ++bin) {
    if (onsets_[bin] < least_onset) continue;
    const int at = first_bin_ + bin;
    const Point heard = point_of(bin, {x.re(0)[at], x.im(0)[at]}, {x.re(1)[at], x.im(1)[at]});
    kernel_.locate(heard.data(), expected_[bin].data(), outlier_share, onsets_[bin], total.data());
  }
  return spectrum.prominence * bin_weight_ * total.head<lateral_cells>();
}

}  // namespace harken
