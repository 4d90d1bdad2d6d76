// The separator's parts, each against what is known of it beforehand.
#include <complex>
#include <vector>

#include "check.hpp"
#include "engine/yaw_queue.hpp"
#include "separation/filterbank.hpp"
#include "separation/gyroscope.hpp"
#include "separation/localizer.hpp"
#include "separation/sphere.hpp"
#include "separation/talker_map.hpp"
#include "separation/yaw_tracker.hpp"
#include "signal/constants.hpp"

using namespace harken;

namespace {

Lateral heard_from(float degrees) {
  const Lateral peak = (-((lateral_degrees() - degrees) / 4).square()).exp();
  return peak / peak.sum();
}

}  // namespace

TEST(separation_filterbank_gives_unchanged_spectra_back_a_hop_later) {
  for (const SeparatorOptions options :
       {SeparatorOptions{16000, 2}, SeparatorOptions{44100, 5, 4, 0, 1, 0.004}}) {
    const SeparatorLayout layout(options);
    Filterbank filterbank(layout);
    BinVectors spectra(layout.microphones, layout.bins);
    const auto sound = test::Random().normals<float>(6 * layout.hop * most_microphones);
    const auto hop = [&](int number) -> Filterbank::Microphones {
      const float* first = &sound[number * layout.hop * most_microphones];
      return Filterbank::Microphones::Map(first, most_microphones, layout.hop);
    };
    for (int number = 0; number < 6; ++number) {
      filterbank.analyse(hop(number), spectra);
      const auto& outputs = filterbank.synthesise({nullptr, nullptr, &spectra}, spectra);
      if (number == 0) continue;
      const Filterbank::Microphones given = hop(number - 1);
      const auto error = outputs.middleRows<ears>(2 * ears) - given.topRows<ears>();
      CHECK_CLOSE(error.abs().maxCoeff(), 0, 1e-4);
      CHECK(outputs.topRows<2 * ears>().isZero(0) && outputs.bottomRows<ears>().isZero(0));
    }
  }
}

// Kuhn (1977): at low frequencies the ears are 3 a sin(angle) / c apart in time, and equally loud.
TEST(separation_sphere_has_the_known_limits) {
  const auto [left, right] = Sphere(50).response(30);
  CHECK_CLOSE(std::arg(left / right) / (2 * pi * 50), 3 * 0.09 * 0.5 / 343, 2e-6);
  CHECK_CLOSE(std::abs(left), 1, 0.01);
  const auto [near, far] = Sphere(6000).response(60);
  CHECK(std::abs(near) > 3 * std::abs(far));
  CHECK(Sphere(50).diffuse_coherence() > 0.97 && std::abs(Sphere(3000).diffuse_coherence()) < 0.2);
}

TEST(separation_yaw_follows_a_turn_by_ear) {
  TalkerMap map(4);
  YawTracker tracker;
  for (int step = 0; step < 300; ++step) {
    const float yaw = std::clamp(2.0F * static_cast<float>(step - 200), 0.0F, 40.0F);
    const Lateral heard = heard_from((step / 7 % 2 == 0 ? 40.0F : -25.0F) - yaw);
    tracker.predict();
    tracker.correct(heard, map.expected(tracker.restlessness()));
    map.notice(heard, tracker.yaw());
    map.vote(heard, tracker.yaw(), tracker.certainty(), 0);
  }
  CHECK_CLOSE(tracker.yaw(), 40, 3);
  CHECK_CLOSE(map.place(0).value_or(NAN), 40, 3);
  CHECK_CLOSE(map.place(1).value_or(NAN), -25, 3);
  CHECK(!map.place(2));
}

TEST(separation_gyroscope_learns_its_drift_and_outlasts_a_wrap_a_pause_and_a_new_zero) {
  TalkerMap map(4);
  Gyroscope gyroscope;
  float yaw = 0;
  float truth = 0;
  for (int step = 0; step < 15000; ++step) {
    const float time = static_cast<float>(step) * Localizer::step_seconds;
    truth = 30 * std::sin(time);
    const float reading = wrapped(truth + 0.7F * time + (time < 280 ? 170.0F : -20.0F));
    yaw = gyroscope.step(time > 230 && time < 240 ? NAN : reading, yaw).value_or(yaw);
    if (time > 200) continue;  // nobody speaks any more
    map.vote(heard_from((step / 70 % 2 == 0 ? 40.0F : -25.0F) - truth), yaw, 1, 0);
    gyroscope.correct(map.take_pull());
  }
  CHECK_CLOSE(map.place(0).value_or(NAN) - yaw, 40 - truth, 4);
  CHECK_CLOSE(map.place(1).value_or(NAN) - yaw, -25 - truth, 4);
  CHECK(!map.place(2));
}

TEST(separation_map_drops_the_wearers_undetected_words_but_not_a_partner_straight_ahead) {
  for (const float level : {0.0F, -12.0F}) {
    TalkerMap map(4);
    for (int vote = 0; vote < 150; ++vote) map.vote(heard_from(0), 0, 1, level);
    CHECK(map.place(0).has_value());
    for (int onset = 0; onset < 50; ++onset) map.hear_wearer(0, 0);
    CHECK(map.place(0).has_value() == (level < 0));
  }
}

TEST(separation_yaw_queue_holds_a_reading_from_its_time_until_it_is_stale) {
  YawQueue queue(2.5);
  CHECK(queue.push(7, 1e9) && queue.push(10, 1.0) && queue.push(20, 1.1));
  queue.refresh();
  CHECK(std::isnan(queue.at(0.99)) && queue.at(1.0) == 10 && queue.at(1.09) == 10);
  CHECK(queue.at(1.1) == 20 && queue.at(1.3) == 20 && std::isnan(queue.at(1.4)));
  int accepted = 0;
  while (accepted < 10000 && queue.push(0, 2)) ++accepted;
  CHECK(accepted == 5000);
}
