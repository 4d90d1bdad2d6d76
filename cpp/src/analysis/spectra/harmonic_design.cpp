#include "analysis/spectra/harmonic_design.hpp"

#include <complex>

namespace harken::spectra {
namespace {

using Eigen::Index;

// Real and imaginary parts in turn, which is the order of cosines and sines.
Eigen::Map<const Eigen::VectorXd> interleaved(const Eigen::ArrayXcd& values, Index first,
                                              Index count) {
  return {reinterpret_cast<const double*>(values.data() + first), 2 * count};
}

}  // namespace

HarmonicDesign::HarmonicDesign(const Grid& grid)
    : grid_(grid), cycle_(grid.period), spectrum_(grid.period) {
  fft_.SetFlag(Eigen::FFT<double>::Unscaled);
  fft_.SetFlag(Eigen::FFT<double>::HalfSpectrum);
}

void HarmonicDesign::synthesize(const Eigen::VectorXd& coefficients, Eigen::ArrayXd& signal) {
  spectrum_.head(grid_.period / 2 + 1).setZero();
  spectrum_[0] = coefficients[0];
  for (Index i = 1; i <= grid_.harmonics; ++i) {
    spectrum_[i] = {coefficients[2 * i - 1] / 2, coefficients[2 * i] / 2};
  }
  fft_.inv(cycle_.data(), spectrum_.data(), grid_.period);
  signal = cycle_.head(grid_.bins);
}

void HarmonicDesign::analyze(const Eigen::ArrayXd& signal, Eigen::VectorXd& coefficients) {
  transform(signal);
  coefficients[0] = spectrum_[0].real();
  coefficients.tail(2 * grid_.harmonics) = interleaved(spectrum_, 1, grid_.harmonics);
}

// A product of harmonics i and j is a sum of harmonics i - j and i + j. So the matrix is Toeplitz
// plus Hankel, and all of it can be read from the spectrum of the weights.
void HarmonicDesign::gram(const Eigen::ArrayXd& weights, Eigen::MatrixXd& product) {
  transform(weights);
  const Index harmonics = grid_.harmonics;
  for (Index i = grid_.period / 2 + 1; i <= 2 * harmonics; ++i) {
    spectrum_[i] = std::conj(spectrum_[grid_.period - i]);
  }
  product(0, 0) = spectrum_[0].real();
  product.col(0).segment(1, 2 * harmonics) = interleaved(spectrum_, 1, harmonics);
  turned_ = spectrum_.head(2 * harmonics + 1) * std::complex<double>(0, 1);
  for (Index j = 1; j <= harmonics; ++j) {
    const Index count = harmonics - j + 1;  // rows i = j, j + 1, ...
    product.col(2 * j - 1).segment(2 * j - 1, 2 * count) =
        0.5 * (interleaved(spectrum_, 0, count) + interleaved(spectrum_, 2 * j, count));
    product.col(2 * j).segment(2 * j - 1, 2 * count) =
        0.5 * (interleaved(turned_, 0, count) - interleaved(turned_, 2 * j, count));
  }
}

void HarmonicDesign::transform(const Eigen::ArrayXd& signal) {
  cycle_.head(grid_.bins) = signal;
  cycle_.tail(grid_.period - grid_.bins).setZero();
  fft_.fwd(spectrum_.data(), cycle_.data(), grid_.period);
}

}  // namespace harken::spectra
