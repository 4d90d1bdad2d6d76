#include "speech/hilbert_envelope.hpp"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>

#include "signal/constants.hpp"
#include "signal/windowed_sinc.hpp"

namespace harken {

template <class Real>
HilbertEnvelope<Real>::HilbertEnvelope(double audio_rate, int talkers)
    : rate_(audio_rate),
      talkers_(talkers),
      reach_(2 * static_cast<int>(0.008 * audio_rate) + 1),
      step_(audio_rate > 48000 ? static_cast<int>(audio_rate / 24000) : 1) {
  constexpr double kaiser_beta = 5;
  for (int lag = reach_; lag >= -reach_; lag -= 2) {
    const double window = kaiser(lag / (reach_ + 1.0), kaiser_beta);
    taps_.push_back(static_cast<Real>(window * 2 / (pi * lag)));
  }
  rings_.resize(4 * taps_.size() * talkers);
  missing_.resize(rings_.size());
}

template <class Real>
void HilbertEnvelope<Real>::reset() noexcept {
  std::fill(rings_.begin(), rings_.end(), Real{0});
  next_ = 0;
  wait_ = reach_;
}

template <class Real>
int HilbertEnvelope<Real>::process(const Real* in, int frames, Real* out) noexcept {
  const int length = reach_ + 1;
  const auto place = [length](int sample) { return sample % 2 * 2 * length + sample / 2; };
  int count = 0;
  for (int frame = 0; frame < frames; ++frame) {
    const int newest = place(next_);
    const int centre = place((next_ + 2 * length - reach_) % (2 * length));
    const bool ready = wait_ == 0;
    for (int talker = 0; talker < talkers_; ++talker, ++in) {
      const std::ptrdiff_t start = std::ptrdiff_t{4} * length * talker;
      Real* rings = rings_.data() + start;
      missing_[start + newest] = std::isfinite(*in) ? 0 : 1;
      rings[newest] = rings[newest + length] = std::isfinite(*in) ? *in : 0;
      if (!ready) continue;
      const Real quadrature = dense_.dot(taps_.data(), rings + newest + 1, length);
      *out++ = missing_[start + centre] != 0
                   ? std::numeric_limits<Real>::quiet_NaN()
                   : std::sqrt(rings[centre] * rings[centre] + quadrature * quadrature);
    }
    next_ = (next_ + 1) % (2 * length);
    wait_ = (ready ? step_ : wait_) - 1;
    if (ready) ++count;
  }
  return count;
}

template class HilbertEnvelope<float>;
template class HilbertEnvelope<double>;

}  // namespace harken
