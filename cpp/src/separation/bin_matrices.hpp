// Numbers, complex vectors and Hermitian matrices that have a value in each frequency bin.
// kernels/hermitian.hpp describes the operations. Only the constructors allocate.
#pragma once

#include <Eigen/Core>
#include <complex>

#include "kernels/hermitian.hpp"
#include "signal/aligned_array.hpp"

namespace harken {

using Bins = Eigen::ArrayXf;

class BinVectors {
 public:
  BinVectors(int size, int bins) : values_(Eigen::ArrayXXf::Zero(bins, 2 * size)) {}

  auto re(int entry) noexcept { return values_.col(2 * entry); }
  auto im(int entry) noexcept { return values_.col(2 * entry + 1); }
  auto re(int entry) const noexcept { return values_.col(2 * entry); }
  auto im(int entry) const noexcept { return values_.col(2 * entry + 1); }
  auto power(int entry) const noexcept { return re(entry).square() + im(entry).square(); }

  // The real and imaginary parts as columns.
  Eigen::ArrayXXf& parts() noexcept { return values_; }
  const Eigen::ArrayXXf& parts() const noexcept { return values_; }

 private:
  Eigen::ArrayXXf values_;
};

class BinMatrices {
 public:
  BinMatrices(int size, int bins) : shape_{size, bins}, values_(size * size * bins) {}

  void zero() noexcept { values_.zero(); }

  // For row >= column.
  void set(int bin, int row, int column, std::complex<float> value) noexcept {
    values_[index(bin, column, row)] = value.imag();
    values_[index(bin, row, column)] = value.real();
  }

  // Exchanges the two rows and the two columns of matrices of size 2.
  void set_mirrored(const BinMatrices& other) noexcept {
    using Tile = Eigen::Array<float, kernels::tile_bins, 4>;
    for (int bin = 0; bin < shape_.bins; bin += kernels::tile_bins) {
      const auto from = Tile::Map(other.data() + index(bin, 0, 0));
      Tile::Map(&values_[index(bin, 0, 0)]) << from.col(3), -from.col(1), from.col(2), from.col(0);
    }
  }

  // The mean of the first two entries of the diagonal.
  void corner_power(Bins& power) const noexcept {
    using Tile = Eigen::Map<const Eigen::Array<float, kernels::tile_bins, 1>>;
    for (int bin = 0; bin < shape_.bins; bin += kernels::tile_bins) {
      power.segment<kernels::tile_bins>(bin) =
          0.5F * (Tile(data() + index(bin, 0, 0)) + Tile(data() + index(bin, 1, 1)));
    }
  }

  void set_outer(const BinVectors& x, float floor, Bins& power) noexcept {
    kernel_.outer(shape_, floor, x.parts().data(), power.data(), values_.data());
  }
  void set_scaled(const Bins& weight, const BinMatrices& other) noexcept {
    kernel_.blend(shape_, nullptr, values_.data(), weight.data(), other.data());
  }
  void blend(const Bins& keep, const Bins& weight, const BinMatrices& other) noexcept {
    kernel_.blend(shape_, keep.data(), values_.data(), weight.data(), other.data());
  }
  void set_inverse(const BinMatrices& other, float loading, Bins& determinants) noexcept {
    kernel_.invert(shape_, loading, other.data(), values_.data(), determinants.data());
  }
  void set_with_corner(const BinMatrices& other, const BinMatrices& corner,
                       float loading) noexcept {
    kernel_.replace_corner(shape_, loading, other.data(), corner.data(), values_.data());
  }

  void corner_trace(const BinMatrices& corner, Bins& traces) const noexcept {
    kernel_.corner_trace(shape_, data(), corner.data(), traces.data());
  }

  const float* data() const noexcept { return values_.data(); }
  kernels::Hermitian::Shape shape() const noexcept { return shape_; }

 private:
  int index(int bin, int row, int column) const noexcept {
    const int entry = (bin / kernels::tile_bins * shape_.size + row) * shape_.size + column;
    return entry * kernels::tile_bins + bin % kernels::tile_bins;
  }

  kernels::Hermitian kernel_ = kernels::select<kernels::Hermitian>();
  kernels::Hermitian::Shape shape_;
  AlignedArray<float> values_;
};

}  // namespace harken
