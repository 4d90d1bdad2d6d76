#include "separation/separator.hpp"

#include <numeric>
#include <vector>

#include "api/fixtures.hpp"
#include "separation/two_voices.hpp"

using namespace harken;
using test::TwoVoices;

namespace {

constexpr int delay = 160;

// (frames, 2 talkers, ears).
std::vector<float> separated(Separator& separator, const TwoVoices& scene) {
  std::vector<float> out(4 * static_cast<std::size_t>(scene.frames));
  const std::int64_t before = test::allocations();
  for (int n = 0; n < scene.frames; ++n) {
    std::copy_n(separator.step([&](int m) { return scene.frame(n)[m]; }).parts, 4, &out[4 * n]);
  }
  CHECK(test::allocations() == before);
  return out;
}

bool open_raw(test::Rig& rig) {
  rig.options.raw_audio = 1;
  rig.options.audio_rate = TwoVoices::rate;
  return rig.open();
}

}  // namespace

TEST(separator_finds_both_talkers_and_starts_afresh) {
  const TwoVoices scene(4);
  Separator separator({TwoVoices::rate, TwoVoices::microphones});
  const std::vector<float> out = separated(separator, scene);
  const int left = separator.direction(0) > 0 ? 0 : 1;
  double wanted = 0;
  double error = 0;
  for (int n = 3 * scene.frames / 4; n < scene.frames; ++n) {
    for (int i = 0; i < 4; ++i) {
      const double image = scene.image(i / 2 == left ? 0 : 1, i % 2, n - delay);
      wanted += image * image;
      error += std::pow(out[4 * n + i] - image, 2);
    }
  }
  CHECK_CLOSE(error / wanted, 0, 0.15);  // these paths are not like a head's
  separator.reset();
  CHECK(separated(separator, scene) == out);
}

TEST(hear_finds_who_is_present_and_takes_a_yaw_without_allocating) {
  const TwoVoices scene(4);
  test::Rig rig(test::stored_model("likelihood"));
  CHECK(open_raw(rig) && harken_stream_push_yaw(rig.stream, 0, 0) == HARKEN_ERROR_ARGUMENT);
  rig.options.microphones = rig.options.talkers = 4;
  rig.options.separator_latency = 0.005;
  CHECK(open_raw(rig));
  const auto neural = test::noise(4, rig.info->channels, 64, 1e-5);
  const std::int64_t before = test::allocations();
  double present = 0;
  for (int sample = 0; sample < neural.frames(); ++sample) {
    float out[2 * 250];
    const double time = sample / 64.0;
    CHECK(harken_stream_push_yaw(rig.stream, 1000, time) == HARKEN_OK);
    harken_stream_hear_f(rig.stream, scene.frame(250LL * sample), 250, time, out);
    harken_stream_push_neural_d(rig.stream, neural.frame(sample), 1, time);
    rig.poll([&](const harken_estimate& estimate) {
      present = std::accumulate(estimate.present, estimate.present + 4, 0.0);
      CHECK(*estimate.own_voice == 0 && (present == 0 || estimate.probability[3] == 0));
    });
  }
  CHECK(present == 2 && test::allocations() == before);
  CHECK(harken_stream_push_yaw(rig.stream, 0, NAN) == HARKEN_ERROR_ARGUMENT);
}

TEST(hear_gives_the_ears_their_microphones_even_if_the_worker_has_stopped) {
  const TwoVoices scene(3);
  test::Rig rig(test::stored_model("likelihood"));
  rig.options.microphones = 4;
  rig.options.left_ear = 2;
  rig.options.right_ear = 0;
  rig.options.patience = 0.5;
  CHECK(open_raw(rig));
  const std::int64_t before = test::allocations();
  harken_status status = HARKEN_OK;
  for (int start = 0; start < scene.frames; start += 100) {
    float block[400];
    std::copy_n(scene.frame(start), 400, block);
    status = harken_stream_hear_f(rig.stream, block, 100, start / TwoVoices::rate, block);
    if (start < 16000) rig.poll([](const harken_estimate&) {});
    for (int n = std::max(800 - start, 0); n < 100; ++n) {
      const float* late = scene.frame(start + n - delay);
      CHECK(block[2 * n] == late[2] && block[2 * n + 1] == late[0]);
    }
  }
  CHECK(status == HARKEN_ERROR_OVERFLOW && test::allocations() == before);
}

TEST(hear_and_mix_take_planar_buffers_of_several_channels) {
  test::Rig rig(test::stored_model("likelihood"));
  rig.options.mix_channels = 2;
  rig.options.ceiling = 100;
  CHECK(open_raw(rig));
  std::vector<float> fade_in(4 * 800);
  harken_stream_mix_f(rig.stream, fade_in.data(), 800, fade_in.data());
  double planes[4][2] = {{1, 2}, {3, 4}, {10, 20}, {30, 40}};
  double* pointers[4] = {planes[0], planes[1], planes[2], planes[3]};
  CHECK(harken_stream_hear_planar_d(rig.stream, pointers, 2, 0, pointers) == HARKEN_OK);
  CHECK(planes[0][0] == 11 && planes[0][1] == 22 && planes[1][0] == 33 && planes[1][1] == 44);
  CHECK(harken_stream_mix_planar_d(rig.stream, pointers, 2, pointers) == HARKEN_OK);
  CHECK(planes[0][0] == 21 && planes[1][1] == 84);
  float frames[8] = {1, 3, 10, 30, 2, 4, 20, 40};
  CHECK(harken_stream_mix_f(rig.stream, frames, 2, frames) == HARKEN_OK);
  CHECK(frames[0] == 11 && frames[1] == 33 && frames[2] == 22 && frames[3] == 44);
  pointers[3] = nullptr;
  CHECK(harken_stream_mix_planar_d(rig.stream, pointers, 2, pointers) == HARKEN_ERROR_ARGUMENT);
}

TEST(hear_refuses_what_does_not_suit_the_stream) {
  test::Rig rig(test::stored_model("likelihood"));
  float block[4] = {};
  CHECK(rig.open());
  CHECK(harken_stream_hear_f(rig.stream, block, 1, 0, block) == HARKEN_ERROR_ARGUMENT);
  CHECK(harken_stream_set_attenuation(rig.stream, NAN) == HARKEN_ERROR_ARGUMENT);
  rig.options.microphones = 2;
  CHECK(!rig.open() && rig.says("raw_audio"));
  rig.options.talkers = 5;
  CHECK(!open_raw(rig) && rig.says("from 2 to 4, found 5"));
  rig.options.talkers = 2;
  CHECK(open_raw(rig));
  CHECK(harken_stream_push_audio_f(rig.stream, block, 1, 0) == HARKEN_ERROR_ARGUMENT);
  CHECK(harken_stream_mix_f(rig.stream, block, 1, block) == HARKEN_ERROR_ARGUMENT);
}
