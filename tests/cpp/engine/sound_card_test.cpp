#include "host/sound_card.hpp"

#include "api/fixtures.hpp"
#include "model/format.hpp"

using namespace harken;

namespace {

constexpr std::size_t frames = 1600;

struct Desk {
  explicit Desk(const SoundCard::Options& options) : card(options, defaults()) {}

  Config defaults() {
    Reader reader(model, "", error);
    return default_config(reader);
  }

  void call(const std::vector<float>& inputs = {}, unsigned long flags = 0) {
    const SoundCard::Times times{};
    CHECK(SoundCard::callback(inputs.data(), heard.data(), frames, &times, flags, &card) == 0);
  }

  std::string error;
  Model model = read_model(test::stored_model("likelihood"), error);
  std::vector<float> heard = std::vector<float>(2 * frames, NAN);
  SoundCard card;
};

}  // namespace

TEST(sound_card_plays_the_room_before_there_is_an_engine_and_joins_it_unheard) {
  const SoundCard::Wires wires{{2, 1}, {2, 0}, {0, 0}, {0, 1}};
  Desk desk({16000, 3, 0, wires, false});
  std::vector<float> inputs;
  for (std::size_t n = 0; n < frames; ++n) inputs.insert(inputs.end(), {0.1F, NAN, 0.3F});
  desk.call(inputs);
  CHECK(desk.heard[0] > 0 && desk.heard[0] < 0.001);
  CHECK(desk.heard[2 * frames - 2] == 0.3F && desk.heard.back() == 0.1F);

  Config config = desk.defaults();
  config.raw_audio = 1;
  config.audio_rate = 16000;
  config.mix_channels = 2;
  const auto engine = Engine::create(desk.model, config, desk.error);
  desk.card.attach(*engine, wires);
  const auto before = test::allocations();
  desk.call(inputs);
  CHECK(test::allocations() == before && std::isfinite(desk.card.engine_origin()));
  for (std::size_t n = 0; n < frames; ++n) CHECK_CLOSE(desk.heard[2 * n], 0.3, 1e-6);

  desk.card.fade_out();
  CHECK(!desk.card.faded_out());
  desk.call(inputs);
  CHECK(desk.heard[0] > 0.29 && desk.heard.back() == 0 && desk.card.faded_out());
}

TEST(sound_card_counts_each_break_in_the_sound) {
  Desk desk({16000, 0, 1, {{0, 1}, {0, 1}}, false});
  for (const unsigned long flag : {0, 1, 2, 4, 16}) desk.call({}, flag);  // 16 is priming
  CHECK(desk.card.underruns() == 3);
  const std::vector<float> little(100, 0.5F);
  desk.card.play(little.data(), little.size());
  desk.call();
  CHECK(desk.card.underruns() > 3 && desk.card.played() == 100);
  CHECK(desk.heard[199] == 0.5F && desk.heard[200] == 0);
  const int underruns = desk.card.underruns();
  desk.card.end_play();
  desk.call();
  CHECK(desk.card.underruns() == underruns);
}

TEST(sound_card_clock_is_not_moved_by_a_late_callback) {
  CardClock clock(0.5);
  test::Random random;
  for (int n = 0; n < 200; ++n) {
    const double start = 0.02 * (n + 1);
    const double lateness = n % 5 == 0 ? 0 : 0.01 * random.uniform();
    CHECK_CLOSE(clock.heard(900 + start + lateness, start, start + 0.03), 900.03 + start, 1e-9);
  }
}

TEST(sound_card_clock_serves_a_driver_without_times) {
  CHECK(CardClock(0.5).heard(10, 0, 0) == 10.5 && CardClock(0.5).heard(10, 7, 7) == 10.5);
  CHECK_CLOSE(CardClock(0.5).heard(10, 0, 0.02), 10.02, 1e-12);
}
