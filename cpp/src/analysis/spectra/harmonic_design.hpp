// The design matrix A of Miran's thesis (2.6), which is never formed. Row k is
// [1, cos(w k), -sin(w k), cos(2 w k), -sin(2 w k), ...] with w = 2 pi / period, so each product
// with it is one real FFT. The thesis's factor 2 pi / N is left out: coefficients are log-odds.
#pragma once

#include <Eigen/Core>
#include <unsupported/Eigen/FFT>

#include "analysis/spectra/grid.hpp"

namespace harken::spectra {

class HarmonicDesign {
 public:
  explicit HarmonicDesign(const Grid& grid);

  // signal = A coefficients
  void synthesize(const Eigen::VectorXd& coefficients, Eigen::ArrayXd& signal);
  // coefficients = A' signal
  void analyze(const Eigen::ArrayXd& signal, Eigen::VectorXd& coefficients);
  // The lower triangle of A' diag(weights) A. Some entries above it are written too.
  void gram(const Eigen::ArrayXd& weights, Eigen::MatrixXd& product);

 private:
  void transform(const Eigen::ArrayXd& signal);

  Grid grid_;
  Eigen::FFT<double> fft_;
  Eigen::ArrayXd cycle_;      // one period in time
  Eigen::ArrayXcd spectrum_;  // its Fourier transform
  Eigen::ArrayXcd turned_;    // that times i, which turns cosines into sines
};

}  // namespace harken::spectra
