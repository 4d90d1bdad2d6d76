#include "kernels/square.hpp"

#include "check.hpp"

using namespace harken;

namespace {

constexpr kernels::Square::Shape square_shapes[] = {
    {true, true}, {true, false}, {false, true}, {false, false}};

std::vector<double> shaped_matrix(test::Random& random, int size, kernels::Square::Shape shape) {
  auto values = random.normals<double>(size * size);
  for (int j = 0; j < size; ++j) {
    for (int i = 0; i < size; ++i) {
      if ((i > j && !shape.below) || (i < j && !shape.above)) values[j * size + i] = 0;
    }
  }
  return values;
}

void check_square_product(const kernels::Square& square, int size, kernels::Square::Shape left,
                          kernels::Square::Shape right) {
  test::Random random;
  const auto a = shaped_matrix(random, size, left), b = shaped_matrix(random, size, right);
  for (const bool transposed : {false, true}) {
    for (const bool lower : {false, true}) {
      std::vector<double> out(a.size(), 1);
      square.multiply({a.data(), left}, {b.data(), right}, transposed, lower, size, out.data());
      for (int j = 0; j < size; ++j) {
        for (int i = lower ? j : 0; i < size; ++i) {
          double sum = 0;
          for (int k = 0; k < size; ++k) {
            sum += a[k * size + i] * b[transposed ? k * size + j : j * size + k];
          }
          CHECK_CLOSE(out[j * size + i], sum, 1e-12);
        }
      }
    }
  }
}

}  // namespace

TEST(kernels_square_products_match_plain_loops) {
  for (const auto set : test::instruction_sets()) {
    for (const int size : {8, 24}) {
      for (const auto left : square_shapes) {
        for (const auto right : square_shapes) {
          check_square_product(kernels::select<kernels::Square>(set), size, left, right);
        }
      }
    }
  }
}
