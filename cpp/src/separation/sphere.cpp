#include "separation/sphere.hpp"

#include <algorithm>
#include <cmath>

#include "separation/angles.hpp"
#include "signal/constants.hpp"

namespace harken {
namespace {

constexpr float head_radius = 0.09F;    // m
constexpr double speed_of_sound = 343;  // m/s

}  // namespace

Sphere::Sphere(double hertz) {
  // Mode n is (2n + 1) i^(n + 1) / h'_n(ka), with h the spherical Hankel function of the second
  // kind, which follows from the two before it.
  const double ka = 2 * pi * std::max(hertz, 10.0) * head_radius / speed_of_sound;
  const std::complex<double> i(0, 1);
  std::complex<double> previous = std::exp(-i * ka) / ka;
  std::complex<double> hankel = i * previous;
  std::complex<double> turn = i;
  for (int n = 0; n < ka + 10; ++n, turn *= i) {
    modes_.push_back((2.0 * n + 1) * turn / (previous - (n + 1) / ka * hankel));
    const std::complex<double> next = (2 * n + 1) / ka * hankel - previous;
    previous = hankel;
    hankel = next;
  }

  constexpr int directions = 36;  // of the front half, which the back mirrors
  double power = 0;
  for (int d = 0; d < directions; ++d) {
    const auto [left, right] = response(180 * (d + 0.5) / directions - 90);
    power += std::norm(left) / directions;
    coherence_ += (left * std::conj(right)).real() / directions;
  }
  coherence_ /= power;
  for (std::complex<double>& mode : modes_) mode /= std::sqrt(power);
}

// The ears face opposite ways, so they share the even modes and differ in the sign of the odd ones.
std::array<std::complex<double>, 2> Sphere::response(double degrees) const noexcept {
  const double cosine = std::sin(degrees * pi / 180);  // between the left ear and the source
  std::complex<double> sums[2];
  double previous = 0;
  double legendre = 1;
  for (int n = 0; n < static_cast<int>(modes_.size()); ++n) {
    sums[n % 2] += modes_[n] * legendre;
    const double share = n / (n + 1.0);
    const double next = (1 + share) * cosine * legendre - share * previous;
    previous = legendre;
    legendre = next;
  }
  return {sums[0] + sums[1], sums[0] - sums[1]};
}

double Sphere::lead(double degrees) noexcept {
  const double angle = lateral(static_cast<float>(degrees)) * pi / 180;
  return head_radius / speed_of_sound * (angle + std::sin(angle));
}

}  // namespace harken
