#include "smoothers/fixed_lag_em.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>

#include "check.hpp"
#include "smoothers/state_space.hpp"
#include "smoothers/von_mises_fisher.hpp"

namespace harken {
namespace {

constexpr int hold = 120;  // windows between switches

template <class Real>
class Harness {
 public:
  template <class Scores>
  Harness(const Scores& scores, const FixedLagOptions& options)
      : smoother(std::make_unique<Scores>(scores), options) {}

  double push(std::array<double, 2> scores) {
    const std::array<Real, 2> rounded{Real(scores[0]), Real(scores[1])};
    smoother.push(rounded.data(), {probability_.data(), lower_.data(), upper_.data()});
    return probability_[0];
  }

  FixedLagEm<Real> smoother;

 private:
  std::array<Real, 2> probability_{}, lower_{}, upper_{};
};

// Scores that are both valid markers and valid cosines, with a gap now and then.
std::array<double, 2> draw(test::Random& random, int k) {
  if (k % 200 > 190) return {NAN, NAN};
  const double attended = 0.2 * std::exp(0.4 * random.normal());
  const double ignored = 0.1 * std::exp(0.5 * random.normal());
  if (k / hold % 2 == 0) return {attended, ignored};
  return {ignored, attended};
}

template <template <class> class Scores>
void check_float_follows_double(const Scores<float>& single, const Scores<double>& twice,
                                VarianceRule rule) {
  FixedLagOptions options;
  options.em.variance_rule = rule;
  Harness<float> low(single, options);
  Harness<double> high(twice, options);
  test::Random random;
  const auto before = test::allocations();
  double worst = 0;
  int right = 0;
  for (int k = 0; k < 300; ++k) {
    const auto scores = draw(random, k);
    const double probability = high.push(scores);
    worst = std::max(worst, std::abs(low.push(scores) - probability));
    right += (probability > 0.5) == ((k - options.lag) / hold % 2 == 0);
  }
  CHECK(test::allocations() == before);
  CHECK_CLOSE(worst, 0, 1e-3);
  CHECK(right > 240);
}

TEST(state_space_in_float_follows_double_without_allocating) {
  for (const auto rule : {VarianceRule::em, VarianceRule::local, VarianceRule::pooled}) {
    check_float_follows_double(LogNormalMarkers<float>({}), LogNormalMarkers<double>({}), rule);
  }
}

TEST(state_space_von_mises_fisher_in_float_follows_double_without_allocating) {
  check_float_follows_double(VonMisesFisherCosines<float>({50, 0.15, 50}),
                             VonMisesFisherCosines<double>({50, 0.15, 50}), VarianceRule::em);
}

TEST(state_space_in_float_does_not_drift) {
  FixedLagOptions options;  // short and cheap, to cover two hours
  options.span = 8;
  options.em.iterations = 2;
  Harness<float> low(LogNormalMarkers<float>({}), options);
  Harness<double> high(LogNormalMarkers<double>({}), options);
  test::Random random;
  double worst = 0;
  double late_mean = 0;
  for (int k = 0; k < 30000; ++k) {
    const auto scores = draw(random, k);
    const double error = std::abs(low.push(scores) - high.push(scores));
    worst = std::max(worst, error);
    if (k >= 20000) late_mean += error / 10000;
  }
  CHECK_CLOSE(worst, 0, 1e-2);
  CHECK_CLOSE(late_mean, 0, 1e-5);
}

TEST(state_space_reset_forgets_everything) {
  Harness<double> smoother(LogNormalMarkers<double>({}), {});
  const auto run = [&smoother] {
    test::Random random;
    double total = 0;
    for (int k = 0; k < 100; ++k) {
      const double probability = smoother.push(draw(random, k));
      if (k >= smoother.smoother.lag()) total += probability;
    }
    return total;
  };
  const double first = run();
  smoother.smoother.reset();
  CHECK(run() == first);
}

}  // namespace
}  // namespace harken
