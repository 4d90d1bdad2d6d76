// Small square matrices that know whether they are diagonal or triangular.
//
// The smoothers are written once, for any model. Most models have a diagonal transition and noise,
// and all have triangular square roots, which this type turns into shorter products. Its size is
// `padded`, as is that of the vectors that it multiplies.
#pragma once

#include <Eigen/Core>
#include <memory>

#include "kernels/square.hpp"

namespace harken::trf {

using Matrix = Eigen::MatrixXd;
using Vector = Eigen::VectorXd;

class SquareMatrix {
 public:
  using Shape = kernels::Square::Shape;

  SquareMatrix() = default;
  explicit SquareMatrix(int size, Shape shape = {});  // with undefined values
  SquareMatrix(const SquareMatrix& other);
  SquareMatrix(SquareMatrix&&) noexcept = default;
  SquareMatrix& operator=(SquareMatrix other) noexcept;

  static SquareMatrix zero(int size);

  // Pads a row-major (size, size) matrix, with `filler` on the diagonal.
  static SquareMatrix padded(const double* values, int size, double filler);

  int size() const { return size_; }
  Shape shape() const { return shape_; }

  // Whoever writes through these must keep to the shape.
  double* data() const { return data_; }
  Eigen::Map<Matrix> values() const { return {data(), size_, size_}; }

  void add(const SquareMatrix& other, double scale = 1);

 private:
  int size_ = 0;
  Shape shape_;
  std::unique_ptr<double[]> storage_;
  double* data_ = nullptr;  // its first cache line; an aligned `new` is several times slower
};

// Pads with zeros.
Vector padded_vector(const double* values, int size);

// What is known of a product beforehand, and need not be computed.
enum class Product {
  general,
  symmetric,
  lower,  // only the lower triangle will be read
};

// a b, a b' and a' b.
SquareMatrix times(const SquareMatrix& a, const SquareMatrix& b, Product kind = Product::general);
SquareMatrix times_transposed(const SquareMatrix& a, const SquareMatrix& b,
                              Product kind = Product::general);
SquareMatrix transposed_times(const SquareMatrix& a, const SquareMatrix& b);

// a v and a' v.
Vector times(const SquareMatrix& a, const Vector& v);
Vector transposed_times(const SquareMatrix& a, const Vector& v);

// The covariance that has this square root.
inline SquareMatrix squared(const SquareMatrix& root) {
  return times_transposed(root, root, Product::symmetric);
}

// The Cholesky factor of a positive semi-definite matrix. A direction with no variance gets a
// column of zeros.
SquareMatrix square_root(const SquareMatrix& covariance);

// Replaces the first `count` values of `vector` by those of inv(factor) vector, for a
// lower-triangular factor of full rank.
void solve_lower(const SquareMatrix& factor, int count, double* vector);

}  // namespace harken::trf
