// The little linear algebra that learning needs. Only constructors allocate.
//
// Eigen's own products are not used here, because they take scratch memory from the heap or by the
// hundred kilobytes from the stack.
#pragma once

#include <string>
#include <vector>

#include "kernels/product.hpp"
#include "model/model.hpp"

namespace harken {

// A matrix that is somebody else's.
template <class Value>
struct Grid : kernels::Strided<Value> {
  Value& operator()(int row, int column) const noexcept {
    return this->data[row * this->row_step + column * this->column_step];
  }
  operator Grid<const double>() const noexcept {  // NOLINT(google-explicit-constructor)
    return {{this->data, this->rows, this->columns, this->row_step, this->column_step}};
  }
  Grid transposed() const noexcept {
    return {{this->data, this->columns, this->rows, this->column_step, this->row_step}};
  }
  Grid row_range(int first, int count) const noexcept {
    return {{&(*this)(first, 0), count, this->columns, this->row_step, this->column_step}};
  }
};

using View = Grid<const double>;
using Target = Grid<double>;

// One matrix, or several layers of one shape. Rows are padded with zeros, as products need.
class Matrix {
 public:
  Matrix(int rows, int columns, int layers = 1);

  Target operator[](int layer) noexcept;
  View operator[](int layer) const noexcept;
  operator Target() noexcept { return (*this)[0]; }      // NOLINT(google-explicit-constructor)
  operator View() const noexcept { return (*this)[0]; }  // NOLINT(google-explicit-constructor)
  double& operator()(int row, int column) noexcept { return values_[row * stride_ + column]; }
  double operator()(int row, int column) const noexcept { return values_[row * stride_ + column]; }

  int rows() const noexcept { return rows_; }
  int columns() const noexcept { return columns_; }
  int layers() const noexcept { return layers_; }

  // These take in every layer.
  void zero() noexcept;
  void scale(double factor) noexcept;
  void add(const Matrix& other, double factor = 1) noexcept;
  bool finite() const noexcept;

  // In a model it has the shape (layers, rows, columns).
  void read(Reader& reader, const std::string& name);
  Entry entry() const;

 private:
  int rows_;
  int columns_;
  int layers_;
  int stride_;
  std::vector<double> values_;
};

// out += scale * left * right, and out = the same. Only `left` may be transposed or unpadded.
void add_product(Target out, View left, View right, double scale = 1) noexcept;
void set_product(Target out, View left, View right, double scale = 1) noexcept;

void copy(Target out, View from, double scale = 1) noexcept;
void add(Target out, View from, double scale = 1) noexcept;
void set_identity(Target out, double scale = 1) noexcept;
double dot(View a, View b) noexcept;  // the sum of the elements' products; neither is transposed
double trace(View square) noexcept;

// Inverts symmetric positive definite matrices of one size.
class Inverter {
 public:
  explicit Inverter(int size);

  // False, with `out` as it was, if the matrix is not positive definite. `out` may be the matrix.
  bool invert(Target out, View matrix) noexcept;

 private:
  Matrix factor_;
  Matrix root_;
};

}  // namespace harken
