// The three roles on three threads. These are what ThreadSanitizer runs.
#include <atomic>
#include <thread>

#include "api/fixtures.hpp"
#include "separation/two_voices.hpp"
#include "signal/ring.hpp"

using namespace harken;

TEST(threads_ring_keeps_every_item_in_order) {
  constexpr int total = 30000;
  Ring<int> ring(97);
  std::thread writer([&] {
    for (int next = 0; next < total;) {
      const int items[] = {next, next + 1, next + 2};
      if (ring.room() < 3) {
        std::this_thread::yield();
        continue;
      }
      ring.write(items, 3);
      next += 3;
    }
  });
  for (int expected = 0; expected < total;) {
    int items[2];
    if (ring.size() < 2) {
      std::this_thread::yield();
      continue;
    }
    ring.read(items, 2);
    CHECK(items[0] == expected && items[1] == expected + 1);
    expected += 2;
  }
  writer.join();
}

TEST(threads_give_the_track_of_one_thread) {
  test::Rig rig(test::stored_model("likelihood"));
  const auto neural = test::noise(6, rig.info->raw_channels, 250, 1e-5);
  const auto audio = test::noise(6, 2, 8000, 0.1);
  rig.options.patience = 10;  // the threads run unpaced, so one may get far ahead
  CHECK(rig.open(neural, audio, true, false));
  const std::vector<double> expected = rig.probabilities(neural, audio);
  harken_stream_reset(rig.stream);

  std::atomic<int> running{2};
  std::thread audio_thread([&] {
    double out[32];
    for (int frame = 0; frame < audio.frames(); frame += 32) {
      harken_stream_push_audio_d(rig.stream, audio.frame(frame), 32, frame / audio.rate);
      harken_stream_mix_d(rig.stream, audio.frame(frame), 32, out);
      std::this_thread::sleep_for(std::chrono::microseconds(50));
    }
    --running;
  });
  std::thread neural_thread([&] {
    for (int frame = 0; frame < neural.frames(); ++frame) {
      harken_stream_push_neural_d(rig.stream, neural.frame(frame), 1, frame / neural.rate);
      std::this_thread::sleep_for(std::chrono::microseconds(50));
    }
    --running;
  });
  std::vector<double> found;
  const auto keep = [&](const harken_estimate& estimate) {
    found.insert(found.end(), estimate.probability, estimate.probability + 2);
  };
  while (running > 0) {
    rig.poll(keep);
    std::this_thread::yield();
  }
  audio_thread.join();
  neural_thread.join();
  harken_stream_finish(rig.stream);
  rig.poll(keep);
  CHECK(found.size() == 12 && found == expected);
}

TEST(threads_hear_separate_learn_and_obey_the_setters_at_once) {
  constexpr int seconds = 13;  // by when the learner has changed the model
  test::Rig rig(test::stored_model("adaptive"));
  const auto neural = test::noise(seconds, rig.info->channels, 64, 1e-5);
  const test::TwoVoices room(seconds);
  rig.options.single_precision = rig.options.raw_audio = 1;
  rig.options.audio_rate = room.rate;
  rig.options.microphones = room.microphones;
  rig.options.ceiling = 0.02;
  CHECK(rig.open());
  const std::string untouched = rig.snapshot();

  // The inputs keep within half a second of the worker. Relaxed, so that this orders nothing.
  constexpr auto relaxed = std::memory_order_relaxed;
  std::atomic<int> allowed{32};
  std::atomic<int> pushed[2] = {0, 0};
  const auto paced = [&](int role, auto push) {
    return std::thread([&, role, push] {
      for (int sample = 0; sample < neural.frames(); pushed[role].store(++sample, relaxed)) {
        while (sample >= allowed.load(relaxed)) std::this_thread::yield();
        push(sample);
      }
    });
  };
  float loudest = 0;
  std::thread audio_thread = paced(0, [&](int sample) {
    float out[2 * 250];
    harken_stream_hear_f(rig.stream, room.frame(250LL * sample), 250, sample / 64.0, out);
    loudest = std::max(loudest, *std::max_element(std::begin(out), std::end(out)));
  });
  std::thread neural_thread = paced(1, [&](int sample) {
    harken_stream_push_neural_d(rig.stream, neural.frame(sample), 1, sample / 64.0);
    harken_stream_push_yaw(rig.stream, 0, sample / 64.0);
    const double gaze[] = {0, 0.01};
    harken_stream_push_evidence(rig.stream, gaze);
    harken_stream_set_attenuation(rig.stream, sample % 20);
    harken_stream_set_bypass(rig.stream, sample % 100 < 10 ? 1 : 0);
    harken_stream_set_volume(rig.stream, sample % 30);
    harken_stream_set_mute(rig.stream, sample % 200 < 10 ? 1 : 0);
  });
  int estimates = 0;
  const harken_report* report = nullptr;
  for (int done = 0; done < neural.frames(); std::this_thread::yield()) {
    done = std::min(pushed[0].load(relaxed), pushed[1].load(relaxed));
    rig.poll([&](const harken_estimate&) {
      if (++estimates % 16 == 0) rig.snapshot();
    });
    harken_stream_get_report(rig.stream, &report);
    allowed.store(done + 32, relaxed);
  }
  audio_thread.join();
  neural_thread.join();
  CHECK(estimates >= 4 * (seconds - 2) && report->warnings == 0);
  CHECK(loudest == 0.02F && rig.snapshot() != untouched);
}
