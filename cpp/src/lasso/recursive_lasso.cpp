#include "lasso/recursive_lasso.hpp"

#include <algorithm>
#include <limits>
#include <numeric>

namespace harken {

template <class Real>
RecursiveLasso<Real>::RecursiveLasso(int features, int targets, double forgetting,
                                     const LassoOptions& options)
    : features_(features),
      targets_(targets),
      forgetting_(static_cast<Real>(forgetting)),
      options_(targets, options),
      solver_(features),
      gram_(features),
      height_(gram_.height()),
      cross_(height_ * targets),
      coefficients_(height_ * targets),
      every_target_(targets) {
  std::iota(every_target_.begin(), every_target_.end(), 0);
}

template <class Real>
LassoSummary RecursiveLasso<Real>::update(const Real* x, const Real* y, int rows) noexcept {
  // Even a window without rows ages the past.
  Real forgetting = forgetting_;
  do {
    const int taken = std::min(rows, GramMatrix<Real>::most_rows);
    accumulate(x, y, taken, forgetting);
    x += taken * features_;
    y += taken * targets_;
    rows -= taken;
    forgetting = 1;
  } while (rows > 0);
  drop_faded_features();

  LassoSummary worst;
  for (int target = 0; target < targets_; ++target) {
    const int start = target * height_;
    worst.include(solver_.solve(options_[target], gram_, &cross_[start], &coefficients_[start]));
  }
  return worst;
}

template <class Real>
void RecursiveLasso<Real>::accumulate(const Real* x, const Real* y, int rows,
                                      Real forgetting) noexcept {
  const Real* block = gram_.update(forgetting, x, rows);
  products_.accumulate({cross_.data(), height_, forgetting, block, y, targets_, rows},
                       every_target_.data(), targets_, kernels::Gram<Real>::Part::both);
}

// The sums of a feature that has gone silent would decay into subnormal numbers, which are slow.
template <class Real>
void RecursiveLasso<Real>::drop_faded_features() noexcept {
  using Limits = std::numeric_limits<Real>;
  constexpr Real faded = Limits::min() / Limits::epsilon();
  for (int i = 0; i < features_; ++i) {
    const Real energy = gram_.diagonal(i);
    if (energy == 0 || energy > faded) continue;
    gram_.erase(i);
    for (int target = 0; target < targets_; ++target) cross_[target * height_ + i] = 0;
  }
}

template <class Real>
void RecursiveLasso<Real>::reset() noexcept {
  gram_.reset();
  cross_.zero();
  coefficients_.zero();
}

template class RecursiveLasso<float>;
template class RecursiveLasso<double>;

}  // namespace harken
