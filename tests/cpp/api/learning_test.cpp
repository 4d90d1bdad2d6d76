// A stream that learns, through the C API.
#include "api/fixtures.hpp"

using namespace harken;
using test::noise;
using test::Rig;
using test::stored_model;

namespace {

struct Listening {
  Rig rig{stored_model("adaptive")};
  test::Signal neural = noise(13, rig.info->channels, 64, 1e-5);
  test::Signal envelopes = noise(13, 2, 64, 1, 1);

  std::vector<double> play() const { return rig.probabilities(neural, envelopes); }
};

}  // namespace

TEST(learning_allocates_nothing_and_reset_forgets_it) {
  Listening listening;
  listening.rig.options.single_precision = 1;
  CHECK(listening.rig.open());
  const auto before = test::allocations();
  double last = 0;
  listening.rig.play(listening.neural, listening.envelopes,
                     [&](const harken_estimate& estimate) { last = estimate.probability[0]; });
  harken_stream_reset(listening.rig.stream);
  CHECK(test::allocations() == before);
  const auto again = listening.play();
  CHECK(again.size() == 2 * 52 && again[again.size() - 2] == last);

  listening.rig.options.learn = HARKEN_LEARN_OFF;
  CHECK(listening.rig.open());
  const auto frozen = listening.play();
  // Another stream's memory may be aligned otherwise, which changes the order of its sums.
  for (int i = 0; i < 2 * 40; ++i) CHECK_CLOSE(frozen[i], again[i], 1e-4);
  CHECK(std::abs(frozen.back() - again.back()) > 1e-3);
}

TEST(learning_is_written_to_a_snapshot_that_opens) {
  Listening listening;
  CHECK(listening.rig.open());
  const std::string untouched = listening.rig.snapshot();
  const auto first = listening.play();
  const std::string learned = listening.rig.snapshot();
  CHECK(learned != untouched && learned == listening.rig.snapshot());

  Rig same(untouched);
  Rig wiser(learned);
  CHECK(same.open() && wiser.open());
  const auto repeated = same.probabilities(listening.neural, listening.envelopes);
  CHECK(repeated.size() == first.size());
  for (std::size_t i = 0; i < repeated.size(); ++i) CHECK_CLOSE(repeated[i], first[i], 1e-9);
  CHECK(wiser.probabilities(listening.neural, listening.envelopes) != first);

  std::size_t size = 0;
  CHECK(harken_stream_snapshot(wiser.stream, same.model, nullptr, 0, &size, &wiser.error) ==
        HARKEN_ERROR_ARGUMENT);
  CHECK(wiser.says("was made from"));
}
