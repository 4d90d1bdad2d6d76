#include "signal/fourier.hpp"

#include <complex>

#include "check.hpp"
#include "signal/constants.hpp"

namespace harken {
namespace {

void compare_with_the_sum(kernels::InstructionSet set, int size) {
  const auto values = test::Random().normals<float>(size * Fourier::signals);
  const auto given = Eigen::ArrayXXf::Map(values.data(), Fourier::signals, size);
  Fourier fourier(size, set);
  for (int n = 0; n < size; ++n) fourier.sample(n) = given.col(n);
  fourier.forward(Fourier::signals);
  for (int signal = 0; signal < Fourier::signals; ++signal) {
    for (int bin = 0; bin <= size / 2; ++bin) {
      std::complex<double> sum;
      for (int n = 0; n < size; ++n) {
        sum += std::polar(1.0, -2 * pi * bin * n / size) * double{given(signal, n)};
      }
      CHECK_CLOSE(fourier.re(signal)[bin], sum.real(), 2e-5);
      CHECK_CLOSE(fourier.im(signal)[bin], sum.imag(), 2e-5);
    }
  }
  fourier.inverse();
  for (int n = 0; n < size; ++n) {
    CHECK_CLOSE((fourier.sample(n) * (1.0F / size) - given.col(n)).abs().maxCoeff(), 0, 2e-6);
  }
}

}  // namespace

TEST(fourier_agrees_with_the_sum_and_goes_back_in_every_set) {
  for (const kernels::InstructionSet set : test::instruction_sets()) {
    for (const int size : {32, 64, 128}) compare_with_the_sum(set, size);
  }
}

}  // namespace harken
