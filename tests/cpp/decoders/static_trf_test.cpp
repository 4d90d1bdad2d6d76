#include "decoders/correlation/static_trf.hpp"

#include <array>
#include <cmath>
#include <string>
#include <vector>

#include "check.hpp"

namespace harken {
namespace {

constexpr int sensors = 3;
constexpr int lags = 20;

Entry response(test::Random& random) {
  Entry entry{Entry::Type::real, {lags, sensors}, random.normals<double>(lags * sensors), {}};
  for (double& value : entry.values) value *= 1e-25;  // its square is below float's range
  return entry;
}

// The first talker's scores, twice over with a reset in between.
template <class Real>
std::vector<double> scores() {
  test::Random weights;
  const Model model{{"attended_", response(weights)},
                    {"ignored_", response(weights)},
                    {"highpass", {Entry::Type::real, {}, {0.5}, {}}}};
  std::string error;
  Reader reader(model, "", error);
  const auto decoder = make_static_trf<Real>(reader, {sensors, 2, 64, 0.25});
  std::vector<double> result(200);

  const auto before = test::allocations();
  test::Random random;
  for (int window = 0; window < 200; ++window) {
    if (window == 100) {
      decoder->reset();
      random = test::Random();
    }
    for (int t = 0; t < 16; ++t) {
      const std::array<Real, sensors> neural{Real(random.normal()), Real(random.normal()), NAN};
      const std::array<Real, 2> envelopes{Real(1e-25 * random.uniform()), Real(random.uniform())};
      decoder->add(neural.data(), envelopes.data());
    }
    std::array<Real, 2> pair{};
    decoder->score(pair.data());
    result[window] = pair[0];
  }
  CHECK(test::allocations() == before);
  return result;
}

TEST(static_trf_in_float_follows_double_without_allocating) {
  const auto low = scores<float>(), high = scores<double>();
  for (int window = 0; window < 100; ++window) {
    CHECK(high[window] != 0);
    CHECK_CLOSE(low[window], high[window], 1e-5);
    CHECK(high[window] == high[window + 100]);
  }
}

}  // namespace
}  // namespace harken
