#include "speech/band_group.hpp"

#include <Eigen/Core>
#include <complex>

namespace harken {
namespace {

constexpr int order = kernels::gammatone_order;
constexpr int states = kernels::Resonators::values;
constexpr int most_rank = 16;
constexpr double tolerance = 1e-3;  // of a band's gain, for white noise

using Matrix = Eigen::MatrixXd;
using Rows = Eigen::Matrix<float, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

int column(int section, int part, int band) {
  return (2 * section + part) * BandGroup::most_bands + band;
}

// Section k answers with C(m, k) pole^(step m), so it takes the cubic's k-th forward difference.
void add_band(const GammatoneBand& band, int index, Matrix& weights, Eigen::VectorXd& reach) {
  const auto step = static_cast<int>(weights.rows());
  for (int age = 0; age < step; ++age) {
    double cubic[order];
    for (int m = 0; m < order; ++m) {
      const double n = age + m * step;
      cubic[m] = (n + 1) * (n + 2) * (n + 3) / 6;
    }
    const auto turn = std::polar(std::exp(-band.decay * age) / band.gain(), band.angle * age);
    for (int k = 0; k < order; ++k) {
      weights(step - 1 - age, column(k, 0, index)) = cubic[0] * turn.real();
      weights(step - 1 - age, column(k, 1, index)) = cubic[0] * turn.imag();
      for (int m = 0; m + 1 < order; ++m) cubic[m] = cubic[m + 1] - cubic[m];
    }
  }
  const double kept = std::exp(-band.decay * step);
  for (int k = 0; k < order; ++k) {
    const double gain = std::pow(kept, k) / std::pow(1 - kept, k + 1);
    reach[column(k, 0, index)] = reach[column(k, 1, index)] = gain;
  }
}

// Orthonormal columns that span those of `rest` to within the tolerance, by Gram-Schmidt with
// pivoting. None if that takes more than most_rank.
Matrix span_of(Matrix rest) {
  Matrix basis(rest.rows(), most_rank);
  for (int rank = 0;; ++rank) {
    Eigen::Index worst = 0;
    const double error = rest.colwise().norm().maxCoeff(&worst);
    if (error <= tolerance) return basis.leftCols(rank);
    if (rank == most_rank) return {};
    basis.col(rank) = rest.col(worst) / error;
    for (auto other : rest.colwise()) other -= basis.col(rank).dot(other) * basis.col(rank);
  }
}

AlignedArray<float> by_rows(const Matrix& matrix) {
  const int width = kernels::padded<float>(static_cast<int>(matrix.cols()));
  AlignedArray<float> array(static_cast<int>(matrix.rows()) * width);
  Eigen::Map<Rows>(array.data(), matrix.rows(), width).leftCols(matrix.cols()) =
      matrix.cast<float>();
  return array;
}

}  // namespace

BandGroup::BandGroup(const std::vector<GammatoneBand>& bands, int step)
    : step_(step), basis_(0), weights_(0), projected_(steps * most_rank), inputs_(steps * states) {
  Matrix weights = Matrix::Zero(step, states);
  Eigen::VectorXd reach = Eigen::VectorXd::Zero(states);  // from each input to its band's output
  for (int index = 0; index < static_cast<int>(bands.size()); ++index) {
    const GammatoneBand& band = bands[index];
    add_band(band, index, weights, reach);
    const auto pole = std::polar(std::exp(-band.decay * step), band.angle * step);
    poles_[index] = static_cast<float>(pole.real());
    poles_[most_bands + index] = static_cast<float>(pole.imag());
  }

  const Matrix basis = span_of(weights * reach.asDiagonal());
  if (basis.cols() > 0 && step * most_rank + basis.cols() * states < weights.size()) {
    rank_ = static_cast<int>(basis.cols());
    basis_ = by_rows(basis);
    weights = basis.transpose().lazyProduct(weights).eval();
  }
  weights_ = by_rows(weights);
}

void BandGroup::process(const float* audio, State& state, float* out) noexcept {
  if (rank_ > 0) {
    product_.apply(basis_.data(), step_, most_rank, audio, step_, projected_.data());
    product_.apply(weights_.data(), rank_, states, projected_.data(), most_rank, inputs_.data());
  } else {
    product_.apply(weights_.data(), step_, states, audio, step_, inputs_.data());
  }
  resonators_.advance(poles_.data(), inputs_.data(), steps, state.data(), out);
  resonators_.compress(out, steps * most_bands);
}

}  // namespace harken
