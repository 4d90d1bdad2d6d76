#include "signal/fourier.hpp"

#include <algorithm>
#include <cmath>

#include "signal/constants.hpp"

namespace harken {
namespace {

// The padding also keeps the arrays that a pass touches from sharing one cache set.
int stride_for(int size) noexcept { return kernels::padded<float>(size / 2 + 1); }

}  // namespace

Fourier::Fourier(int size, kernels::InstructionSet set)
    : kernel_(kernels::select<kernels::Fourier>(set)),
      turns_(size),
      halves_(size),
      storage_(6 * signals * stride_for(size)) {
  for (int n = 0; n < size / 2; ++n) {
    const double angle = -2 * pi * n / size;
    turns_[2 * n] = static_cast<float>(std::cos(2 * angle));
    turns_[2 * n + 1] = static_cast<float>(std::sin(2 * angle));
    halves_[n] = static_cast<float>(std::sin(angle));
    halves_[size / 2 + n] = static_cast<float>(-std::cos(angle));
  }
  const int stride = stride_for(size);
  const auto pair = [&](int index) -> kernels::SplitComplex {
    return {&storage_[2 * index * signals * stride], &storage_[(2 * index + 1) * signals * stride]};
  };
  plan_ = {size, stride, pair(0), pair(1), pair(2), turns_.data(), halves_.data()};
}

void Fourier::set_samples(const float* samples, const float* window, int count) noexcept {
  for (int parity = 0; parity < 2; ++parity) {
    float* to = sample(parity).data();
    float* const end = to + plan_.size / 2 * signals;
    for (int n = parity; n < count; n += 2, to += signals) {
      Sample::Map(to) = window[n] * Sample::Map(samples + n * signals);
    }
    std::fill(to, end, 0.0F);
  }
}

}  // namespace harken
