#include "smoothers/bessel.hpp"

#include <algorithm>
#include <cmath>

namespace harken {
namespace {

constexpr int fraction_terms = 56;  // enough for double at every order and argument
constexpr double debye_order = 40;  // from here up Debye's expansion is good to 1e-10
constexpr int max_refinements = 8;

// The sum of u[k](p) / order^k in Debye's expansion (DLMF 10.41.3 and 10.41.10).
double debye_sum(double order, double p) noexcept {
  const double q = p * p;
  const double u1 = (3 - 5 * q) / 24;
  const double u2 = (81 + q * (-462 + q * 385)) / 1152;
  const double u3 = (30375 + q * (-369603 + q * (765765 - q * 425425))) / 414720;
  const double u4 =
      (4465125 + q * (-94121676 + q * (349922430 + q * (-446185740 + q * 185910725)))) / 39813120;
  const double h = p / order;
  return 1 + h * (u1 + h * (u2 + h * (u3 + h * u4)));
}

// Debye's expansion divided by its own limit at x = 0, which takes the place of the Gamma function.
double debye_log(double order, double x) noexcept {
  const double t = x / order;
  const double root = std::hypot(1.0, t);
  const double excess = t * t / (1 + root);  // root - 1
  return order * (excess - std::log1p(excess / 2)) - std::log1p(excess) / 2 +
         std::log(debye_sum(order, 1 / root) / debye_sum(order, 1));
}

}  // namespace

// Perron's continued fraction, which unlike Gauss's converges quickly for large x too.
double bessel_ratio(double order, double x) noexcept {
  const double twice = 2 * order + 2;
  double tail = 0;
  for (int k = fraction_terms; k >= 1; --k) {
    tail = (twice + 2 * k - 1) * x / (twice + k + 2 * x - tail);
  }
  return x / (twice + x - tail);
}

double inverse_bessel_ratio(double order, double ratio) noexcept {
  if (ratio <= 0) return 0;
  const double dimension = 2 * order + 2;
  // The approximation of Banerjee et al. 2005 is within a few percent, and Newton does the rest.
  double x = ratio * (dimension - ratio * ratio) / (1 - ratio * ratio);
  for (int i = 0; i < max_refinements; ++i) {
    const double value = bessel_ratio(order, x);
    const double slope = 1 - value * value - (dimension - 1) * value / x;
    if (!(slope > 0)) break;  // lost to rounding, where the approximation is all but exact
    const double change = (ratio - value) / slope;
    x += change;
    if (std::abs(change) < 1e-7 * x) break;
  }
  return x;
}

double log_normalised_bessel(double order, double x) noexcept {
  // Start at an order where the expansion holds, and recur downwards, which is stable.
  const int descent = static_cast<int>(std::ceil(std::max(0.0, debye_order - order)));
  double result = debye_log(order + descent, x);
  double ratio = bessel_ratio(order + descent, x);
  for (int k = descent; k >= 1; --k) {
    const double twice = 2 * (order + k);
    result += std::log1p(x * ratio / twice);
    ratio = x / (twice + x * ratio);
  }
  return result;
}

}  // namespace harken
