#include "kernels/fourier.hpp"

#include <complex>
#include <vector>

#include "check.hpp"
#include "signal/constants.hpp"

namespace harken::kernels {
namespace {

void compare_with_the_sum(InstructionSet set, int size, int width) {
  test::Random random;
  const int count = size * width;
  const auto given = random.normals<float>(2 * count);
  std::vector<float> data = given;
  std::vector<float> spare(given.size());
  std::vector<float> turns;
  std::vector<std::complex<double>> exact;
  for (int n = 0; n < size; ++n) {
    exact.push_back(std::polar(1.0, -2 * pi * n / size));
    turns.push_back(static_cast<float>(exact.back().real()));
    turns.push_back(static_cast<float>(exact.back().imag()));
  }
  const bool in_spare = select<Fourier>(set).transform(
      {data.data(), &data[count]}, {spare.data(), &spare[count]}, size, width, turns.data());
  const std::vector<float>& found = in_spare ? spare : data;
  for (int i = 0; i < count; ++i) {
    std::complex<double> sum;
    for (int n = 0, at = i % width; n < size; ++n, at += width) {
      sum += exact[i / width * n % size] * std::complex<double>(given[at], given[count + at]);
    }
    CHECK_CLOSE(found[i], sum.real(), 2e-5);
    CHECK_CLOSE(found[count + i], sum.imag(), 2e-5);
  }
}

}  // namespace

TEST(fourier_agrees_with_the_sum_in_every_set) {
  for (const InstructionSet set : test::instruction_sets()) {
    for (const int size : {4, 8, 64, 128}) {
      for (const int width : {4, 8}) compare_with_the_sum(set, size, width);
    }
  }
}

}  // namespace harken::kernels
