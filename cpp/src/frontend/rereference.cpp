#include "frontend/rereference.hpp"

#include <algorithm>
#include <cmath>

#include "signal/arrays.hpp"

namespace harken {

template <class Real>
Rereference<Real>::Rereference(double rate, int channels, const std::vector<int>& reference)
    : fewest_(static_cast<int>(reference.size()) == channels ? 2 : 1),
      patience_(static_cast<Real>(std::floor(0.25 * rate) + 1)),
      baseline_weight_(static_cast<Real>(1 - std::exp(-1 / rate))),
      members_(channels),
      offsets_(channels),
      baselines_(channels),
      absences_(channels),
      scratch_(channels) {
  for (const int c : reference) members_[c] = 1;
  const auto members = static_cast<int>(as_array(members_).sum());
  averaged_ = members >= fewest_ ? members : 0;
  reset();
}

template <class Real>
void Rereference<Real>::reset() noexcept {
  std::fill(offsets_.begin(), offsets_.end(), Real{0});
  std::fill(baselines_.begin(), baselines_.end(), Real{0});
  std::fill(absences_.begin(), absences_.end(), patience_);
  level_ = 0;
  whole_ = false;
}

template <class Real>
void Rereference<Real>::process(Real* signal, int frames) noexcept {
  const auto channels = static_cast<int>(members_.size());
  const typename kernels::Channels<Real>::Reference reference{members_.data(),   offsets_.data(),
                                                              baselines_.data(), absences_.data(),
                                                              patience_,         baseline_weight_};
  for (int frame = 0; frame < frames; ++frame, signal += channels) {
    if (whole_ && passes_.rereference_whole(reference, averaged_, channels, signal, level_))
      continue;
    Real sum = 0;
    const int count = passes_.sum_reference(reference, signal, channels, scratch_.data(), sum);
    if (count >= fewest_) level_ = sum / static_cast<Real>(count);
    passes_.subtract_reference(reference, level_, channels, signal);
    whole_ = as_array(absences_).sum() == 0;
  }
}

template class Rereference<float>;
template class Rereference<double>;

}  // namespace harken
