#include "kernels/splitting.hpp"

#include <algorithm>
#include <cmath>

#include "check.hpp"

namespace {

using namespace harken;

constexpr int unknowns = 48;

// The textbook step, except that a coefficient stops at zero rather than cross it.
float stepped(float coefficient, float gradient, float threshold, float length) {
  const float descended = coefficient - length * gradient;
  const float shrunk =
      std::copysign(std::max(std::abs(descended) - length * threshold, 0.0F), descended);
  return shrunk * coefficient < 0 ? 0 : shrunk;
}

void check_one_iteration(const kernels::Splitting& passes) {
  test::Random random;
  auto coefficients = random.normals<float>(unknowns);
  const auto gradient = random.normals<float>(unknowns);
  std::vector<float> memory(13 * unknowns);
  const auto at = [&](int k) { return &memory[k * unknowns]; };
  const kernels::Splitting::State s{unknowns, at(0),          at(1),          at(2),
                                    at(3),    {at(4), at(5)}, {at(6), at(7)}, {at(8), at(9)},
                                    at(10),   at(11),         at(12)};
  float worst = 0;
  for (int i = 0; i < unknowns; ++i) {
    if (i % 3 == 0) coefficients[i] = 0;
    s.to_zero[i] = -coefficients[i];
    s.positive_slope[i] = gradient[i] + 0.5F;
    s.negative_slope[i] = gradient[i] - 0.5F;
    s.weight[i] = 1;
    const float on_support = std::abs(gradient[i] + std::copysign(0.5F, coefficients[i]));
    worst = std::max(worst, i % 3 == 0 ? std::abs(gradient[i]) - 0.5F : on_support);
  }
  CHECK_CLOSE(passes.propose(s, 0.3F), worst, 1e-6);

  double length = 0;
  for (int i = 0; i < unknowns; ++i) {
    const float step = stepped(coefficients[i], gradient[i], 0.5F, 0.3F) - coefficients[i];
    CHECK_CLOSE(s.step.value[i], step, 1e-6);
    s.step.product[i] = 2 * step;
    length += step * step;
  }
  CHECK_CLOSE(passes.survey(s).step_length, length, 1e-5);
  CHECK_CLOSE(passes.survey(s).step_curvature, 2 * length, 1e-5);

  // Three times the step carries some coefficients across zero, where they must land exactly.
  int indices[unknowns];
  float cuts[unknowns];
  passes.blend(s, 3, 0);
  const int stopped = passes.stop_at_zero(s, indices, cuts);
  passes.commit(s);
  int crossing = 0;
  for (int i = 0; i < unknowns; ++i) {
    const float reached = coefficients[i] + 3 * s.step.value[i];
    const bool crosses = reached * coefficients[i] < 0;
    crossing += crosses;
    CHECK_CLOSE(coefficients[i] + s.change.value[i], crosses ? 0 : reached, crosses ? 0 : 1e-6);
  }
  CHECK(stopped == crossing && crossing > 0);
}

}  // namespace

TEST(kernels_splitting_is_soft_thresholding) {
  for (const auto set : test::instruction_sets()) {
    check_one_iteration(kernels::select<kernels::Splitting>(set));
  }
}
