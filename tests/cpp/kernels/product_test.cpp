#include "kernels/product.hpp"

#include "check.hpp"

using namespace harken;

TEST(product_equals_three_loops) {
  test::Random random;
  for (const auto set : test::instruction_sets()) {
    for (const int columns : {1, 3, 7, 8, 9, 24, 31, 40}) {
      const int rows = 1 + random.below(10);
      const int count = 1 + random.below(20);
      const int stride = columns + random.below(2);
      const auto left = random.normals<double>(count * rows);  // transposed
      const auto right = random.normals<double>(count * stride);
      const auto start = random.normals<double>(rows * stride);
      auto out = start;
      kernels::select<kernels::Product>(set).add({out.data(), rows, columns, stride, 1},
                                                 {left.data(), rows, count, 1, rows},
                                                 {right.data(), count, columns, stride, 1}, -0.5);
      for (int i = 0; i < rows; ++i) {
        for (int j = 0; j < stride; ++j) {  // what lies between the rows must not change
          double sum = 0;
          for (int k = 0; k < count && j < columns; ++k) {
            sum += left[k * rows + i] * right[k * stride + j];
          }
          CHECK_CLOSE(out[i * stride + j], start[i * stride + j] - 0.5 * sum, 1e-12);
        }
      }
    }
  }
}
