#include "electrodes/leak_remover.hpp"

#include <cmath>
#include <utility>

#include "signal/arrays.hpp"

namespace harken {
namespace {

constexpr double least_norm = 1e-3;  // below it, the pattern lies on the missing channels

}  // namespace

template <class Real>
LeakRemover<Real>::LeakRemover(std::vector<Real> patterns, int channels)
    : channels_(channels), patterns_(std::move(patterns)), basis_(patterns_) {}

template <class Real>
void LeakRemover<Real>::process(Real* neural) noexcept {
  auto sample = as_array(neural, channels_);
  for (std::size_t row = 0; row < patterns_.size(); row += channels_) {
    auto axis = as_array(&basis_[row], channels_);
    axis = sample.isNaN().select(0, as_array(&patterns_[row], channels_));
    for (std::size_t earlier = 0; earlier < row; earlier += channels_) {
      const auto other = as_array(&basis_[earlier], channels_);
      axis -= (axis * other).sum() * other;
    }
    const Real norm = std::sqrt(axis.square().sum());
    axis *= norm > static_cast<Real>(least_norm) ? 1 / norm : 0;
    sample -= sample.isNaN().select(0, sample * axis).sum() * axis;
  }
}

template class LeakRemover<float>;
template class LeakRemover<double>;

}  // namespace harken
