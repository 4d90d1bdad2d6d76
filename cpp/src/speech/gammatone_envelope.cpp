#include "speech/gammatone_envelope.hpp"

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstddef>
#include <limits>

#include "speech/gammatone_bands.hpp"

namespace harken {
namespace {

// Factors the real part of (1 - pole / z)^-4 into sections (Slaney 1993).
template <class Real>
void design(kernels::GammatoneBank<Real>& bank, int band, std::complex<double> pole) {
  const double feedback[] = {2 * pole.real(), -std::norm(pole)};
  const double root = std::sqrt(2.0);
  const double slopes[] = {root + 1, -root - 1, root - 1, 1 - root};
  for (int k = 0; k < kernels::gammatone_order; ++k) {
    const double zero = -pole.real() - slopes[k] * pole.imag();
    bank.zero[k][band] = static_cast<Real>(zero);
  }
  for (int i = 0; i < 2; ++i) bank.feedback[i][band] = static_cast<Real>(feedback[i]);
}

}  // namespace

template <class Real>
GammatoneEnvelope<Real>::GammatoneEnvelope(double audio_rate, int talkers, double least_rate,
                                           bool align_bands, int bands)
    : audio_rate_(audio_rate),
      bands_(bands),
      hop_(std::max(1, static_cast<int>(audio_rate / std::max(500.0, least_rate)))),
      talkers_(talkers) {
  const std::vector<GammatoneBand> filters = gammatone_bands_at(audio_rate);
  for (int band = 0; band < static_cast<int>(filters.size()); ++band) {
    design(bank_, band, filters[band].pole());
    const double weight = std::pow(filters[band].gain(), -gammatone_exponent) / hop_ / hop_;
    const double advance = align_bands ? filters[band].delay() / hop_ : 0;
    advance_[band] = static_cast<int>(advance);
    late_weight_[band] = static_cast<float>(weight * (advance - advance_[band]));
    early_weight_[band] = static_cast<float>(weight) - late_weight_[band];
    span_ = std::max(span_, advance_[band] + 2);
  }
  for (Talker& talker : talkers_) {
    talker.audio.resize(hop_ + 1);
    talker.missing.resize(span_);
    talker.past.resize(2 * static_cast<std::size_t>(span_));
  }
  reset();
}

template <class Real>
void GammatoneEnvelope<Real>::reset() noexcept {
  for (Talker& talker : talkers_) {
    talker.filters = {};
    talker.rising = {};
    talker.audio[0] = 0;
  }
  filled_ = 0;
  hops_ = 0;
  newest_ = 0;
}

template <class Real>
int GammatoneEnvelope<Real>::process(const Real* in, int frames, Real* out) noexcept {
  const std::ptrdiff_t width = inputs();
  int count = 0;
  while (frames > 0) {
    const int taken = std::min(frames, hop_ - filled_);
    for (std::ptrdiff_t t = 0; t < width; ++t) {
      Real* audio = talkers_[t].audio.data() + 1 + filled_;
      for (int n = 0; n < taken; ++n) audio[n] = in[n * width + t];
    }
    in += taken * width;
    frames -= taken;
    filled_ += taken;
    if (filled_ < hop_) break;

    filled_ = 0;
    newest_ = newest_ + 1 == span_ ? 0 : newest_ + 1;
    hops_ = std::min(hops_ + 1, span_);
    for (Talker& talker : talkers_) close_hop(talker);
    if (hops_ < span_) continue;

    for (std::ptrdiff_t t = 0; t < width; ++t)
      write(talkers_[t], out + t, out + width + t * bands_);
    out += outputs();
    ++count;
  }
  return count;
}

// Stops the bands that have died away, short of denormals, and restarts those that met a value that
// was not finite or too large. Returns whether there were none of the latter.
template <class Real>
bool GammatoneEnvelope<Real>::tidy(Talker& talker) const noexcept {
  constexpr float faint = 1e-9F;
  constexpr float overflowing = 1e30F;
  auto& filters = talker.filters;
  int healthy = 0;
  for (const float sum : filters.sum) {
    healthy += static_cast<int>(sum > faint) * static_cast<int>(sum < overflowing);
  }
  if (healthy == kernels::gammatone_lanes) return true;

  bool sound = true;
  for (int band = 0; band < kernels::gammatone_lanes; ++band) {
    sound = sound && filters.sum[band] < overflowing;
    if (filters.sum[band] > faint && filters.sum[band] < overflowing) continue;
    for (auto& section : filters.past) section[0][band] = section[1][band] = 0;
    filters.sum[band] = filters.sum_of_sums[band] = 0;
  }
  if (!sound) talker.audio.back() = 0;
  return sound;
}

template <class Real>
void GammatoneEnvelope<Real>::close_hop(Talker& talker) noexcept {
  auto& filters = talker.filters;
  kernel_.run(bank_, talker.audio.data(), hop_, filters);
  talker.missing[newest_] = tidy(talker) ? 0 : 1;
  talker.audio.front() = talker.audio.back();

  // The sum of sums weights the hop by a falling ramp; what is left of hop * sum, by a rising one.
  const auto hop = static_cast<float>(hop_);
  Bands average;
  for (int band = 0; band < kernels::gammatone_lanes; ++band) {
    average[band] = talker.rising[band] + filters.sum_of_sums[band];
    talker.rising[band] = hop * filters.sum[band] - filters.sum_of_sums[band];
    filters.sum[band] = filters.sum_of_sums[band] = 0;
  }
  talker.past[newest_] = talker.past[newest_ + span_] = average;
}

// Writes the levels at the oldest of the last span_ hops.
template <class Real>
void GammatoneEnvelope<Real>::write(const Talker& talker, Real* envelope,
                                    Real* bands) const noexcept {
  Bands levels{};
  const Bands* oldest = talker.past.data() + newest_ + 1;
  for (int band = 0; band < gammatone_bands; ++band) {
    const Bands* early = oldest + advance_[band];
    levels[band] = early_weight_[band] * early[0][band] + late_weight_[band] * early[1][band];
  }
  if (talker.missing[newest_ + 1 == span_ ? 0 : newest_ + 1] != 0) {
    levels.fill(std::numeric_limits<float>::quiet_NaN());
  }
  pool_bands(levels.data(), 1, envelope);
  if (bands_ > 0) pool_bands(levels.data(), bands_, bands);
}

template class GammatoneEnvelope<float>;
template class GammatoneEnvelope<double>;

}  // namespace harken
