// Times the kernels that Python cannot reach alone, at the sizes that harken uses them.
// Each line is: name, seconds, floating-point operations, and 1 if it is in float.
#include <algorithm>
#include <chrono>
#include <cstdio>
#include <vector>

#include "kernels/cholesky.hpp"
#include "kernels/convolution.hpp"
#include "kernels/dense.hpp"
#include "kernels/exponential.hpp"
#include "kernels/gram.hpp"
#include "kernels/splitting.hpp"
#include "kernels/square.hpp"
#include "signal/aligned_array.hpp"

namespace {

using namespace harken::kernels;

// Three operands of any shape that is timed here.
template <class Real>
struct Operands {
  static constexpr int size = 1 << 16;

  Operands() {
    for (Real* values : {a.data(), b.data(), out.data()}) std::fill_n(values, size, Real{0.5});
  }

  harken::AlignedArray<Real> a{size}, b{size}, out{size};
};

template <class Real, class Work>
void report(const char* name, double operations, Work work) {
  constexpr int calls = 2000;
  Operands<Real> operands;
  std::chrono::duration<double> best{1e9};
  for (int round = 0; round < 20; ++round) {
    const auto start = std::chrono::steady_clock::now();
    for (int call = 0; call < calls; ++call)
      work(operands.a.data(), operands.b.data(), operands.out.data());
    best = std::min<decltype(best)>(best, std::chrono::steady_clock::now() - start);
  }
  std::printf("%s\t%g\t%g\t%d\n", name, best.count() / calls, operations, sizeof(Real) == 4);
}

}  // namespace

int main() {
  const auto convolution = select<Convolution<float>>();
  report<float>("whitening filter, 432 taps to 16 outputs", 2 * 432 * 16 * convolved_frames,
                [&](float* a, float* b, float* out) { convolution.apply(a, 432, 16, b, 48, out); });

  const auto dense = select<Dense<float>>();
  report<float>("matrix times vector, 48 by 64", 2 * 48 * 64,
                [&](float* a, float* b, float* out) { dense.add_columns(a, b, 48, 64, out); });

  const auto gram = select<Gram<float>>();
  std::vector<int> starts(64);
  for (int k = 0; k < 64; ++k) starts[k] = 480 * k;
  report<float>(
      "lasso gradient from 64 columns of 480", 2 * 64 * 480,
      [&](float* a, float* b, float* out) { gram.combine(a, starts.data(), b, 64, 480, out); });

  const auto splitting = select<Splitting>();
  report<float>("soft-thresholding step, 128 coefficients", 22 * 128,
                [&](float* a, float* b, float* out) {
                  splitting.propose({128,
                                     a,
                                     a + 128,
                                     a + 256,
                                     a + 384,
                                     {b, b + 128},
                                     {out, out + 128},
                                     {b + 256, b + 384},
                                     out + 256,
                                     out + 384,
                                     out + 512},
                                    0.5F);
                });

  const auto exponential = select<Exponential<double>>();
  report<double>("exponential, counted as 25 operations", 25 * 512,
                 [&](double* a, double*, double* out) {
                   std::copy_n(a, 512, out);
                   exponential.apply(out, 512);
                 });

  const auto square = select<Square>();
  report<double>("product of 40 by 40 matrices", 2 * 40 * 40 * 40,
                 [&](const double* a, const double* b, double* out) {
                   square.multiply({a, {}}, {b, {}}, false, false, 40, out);
                 });

  const auto cholesky = select<Cholesky>();
  report<double>("Cholesky factor, 96 by 96", 96 * 96 * 96 / 3.0,
                 [&](double* a, double*, double* out) {
                   std::copy_n(a, 96 * 96, out);
                   for (int i = 0; i < 96; ++i) out[i * 97] = 2;
                   cholesky.factor(out, 96);
                 });
}
