#include "separation/separator.hpp"

#include <atomic>
#include <thread>
#include <vector>

#include "api/fixtures.hpp"
#include "separation/two_voices.hpp"

using namespace harken;
using test::TwoVoices;

namespace {

constexpr int delay = 160;

// (frames, talkers, ears), with the worker's turn after each `block`.
std::vector<float> separated(Separator& separator, const TwoVoices& scene, int block) {
  std::vector<float> out(4 * static_cast<std::size_t>(scene.frames));
  const std::int64_t before = test::allocations();
  for (int n = 0; n < scene.frames; ++n) {
    std::copy_n(separator.step([&](int m) { return scene.frame(n)[m]; }).talkers, 4, &out[4 * n]);
    while ((n + 1) % block == 0 && separator.adapt()) {
    }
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

TEST(separator_finds_both_talkers_whatever_the_blocks) {
  const TwoVoices scene(4);
  Separator separator({TwoVoices::rate, TwoVoices::microphones});
  const std::vector<float> out = separated(separator, scene, 1);
  const int left = separator.roster().lead(0) > 0 ? 0 : 1;
  double wanted = 0;
  double error = 0;
  for (int n = 3 * scene.frames / 4; n < scene.frames; ++n) {
    for (int i = 0; i < 4; ++i) {
      const double image = scene.image(i / 2 == left ? 0 : 1, i % 2, n - delay);
      wanted += image * image;
      error += std::pow(out[4 * n + i] - image, 2);
    }
  }
  CHECK(error < 0.05 * wanted);
  separator.reset();
  CHECK(separated(separator, scene, 500) == out);
}

TEST(separator_on_two_threads_gives_the_result_of_one) {
  const TwoVoices scene(2.5);
  const auto run = [&](Separator& separator, auto after_each_hop) {
    std::vector<float> out;
    for (int n = 0; n < scene.frames; ++n) {
      out.push_back(*separator.step([&](int m) { return scene.frame(n)[m]; }).talkers);
      if (n % separator.layout().hop == 0) after_each_hop(n / separator.layout().hop);
    }
    return out;
  };
  Separator separator({TwoVoices::rate, TwoVoices::microphones});
  const std::vector<float> expected = run(separator, [&](int) { separator.adapt(); });
  separator.reset();

  // The count keeps the worker less than a hop behind.
  std::atomic<int> hops{0};
  std::atomic<bool> done{false};
  std::thread worker([&] {
    while (!done) {
      if (separator.adapt()) ++hops;
      std::this_thread::yield();
    }
  });
  const std::vector<float> found = run(separator, [&](int hop) {
    while (hops < hop - 1) std::this_thread::yield();
  });
  done = true;
  worker.join();
  CHECK(expected.back() != 0 && found == expected);
}

TEST(separator_filters_as_a_plain_convolution_does) {
  const SeparatorLayout layout({TwoVoices::rate, 3});
  test::Random random;
  const auto taps = random.normals<float>(ears * layout.taps * 4);
  const auto sound = random.normals<float>(2 * layout.taps * 3);
  FilterSet filters(layout);
  filters.separates = true;
  FilterWriter(layout).write(taps.data(), 1, filters);
  Convolver convolver(layout);
  std::vector<float> out(4 * static_cast<std::size_t>(layout.block));
  const int last = 2 * layout.taps - layout.block;
  for (int start = 0; start <= last; start += layout.block) convolver.add(&sound[3 * start]);
  convolver.filter(filters, 1, 1, out.data());
  for (int i = 0; i < ears * layout.block; ++i) {
    const int n = i / ears;
    const int ear = i % ears;
    double sum = 0;
    for (int tap = 0; tap < layout.taps; ++tap) {
      for (int m = 0; m < 3; ++m) {
        sum += taps[(ear * layout.taps + tap) * 4 + m] * sound[(last + n - tap) * 3 + m];
      }
    }
    CHECK_CLOSE(out[4 * n + ears + ear], sum, 1e-3);
    CHECK(out[4 * n + ear] == 0);
  }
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
  rig.options.talkers = 3;
  CHECK(!open_raw(rig) && rig.says("3 talkers needs at least as many microphones"));
  rig.options.talkers = 2;
  CHECK(open_raw(rig));
  CHECK(harken_stream_push_audio_f(rig.stream, block, 1, 0) == HARKEN_ERROR_ARGUMENT);
  CHECK(harken_stream_mix_f(rig.stream, block, 1, block) == HARKEN_ERROR_ARGUMENT);
}
