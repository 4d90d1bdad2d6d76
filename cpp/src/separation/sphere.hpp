// All that the separator assumes of a head: a rigid sphere with an ear at each side.
//
// The pressure that a plane wave makes on a sphere is Rayleigh's series of spherical harmonics,
// as in Duda and Martens (1998), "Range dependence of the response of a spherical head model".
#pragma once

#include <array>
#include <complex>
#include <vector>

namespace harken {

// At one frequency. Each ear's power is 1 in the mean over the horizontal plane.
class Sphere {
 public:
  explicit Sphere(double hertz);

  // The left and the right ear's response to sound from so many degrees to the left.
  std::array<std::complex<double>, 2> response(double degrees) const noexcept;

  // The ears' correlation under sound from all around.
  double diffuse_coherence() const noexcept { return coherence_; }

  // Seconds by which sound from a direction reaches the left ear first (Woodworth's formula).
  static double lead(double degrees) noexcept;

 private:
  std::vector<std::complex<double>> modes_;
  double coherence_ = 0;
};

}  // namespace harken
