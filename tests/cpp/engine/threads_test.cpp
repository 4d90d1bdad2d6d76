// The three roles on three threads. These are what ThreadSanitizer runs.
#include <atomic>
#include <thread>

#include "api/fixtures.hpp"
#include "separation/filter_exchange.hpp"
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

TEST(threads_hand_over_whole_sets_of_filters_in_order) {
  constexpr int total = 2000;
  FilterExchange exchange(SeparatorLayout({16000, 2}));
  std::thread worker([&] {
    for (int number = 1; number <= total; std::this_thread::yield()) {
      FilterSet* set = exchange.vacant();
      if (set == nullptr) continue;
      set->due = number;
      set->spectra[0] = static_cast<float>(number++);
      exchange.publish();
    }
  });
  for (int number = 1; number <= total; std::this_thread::yield()) {
    const FilterSet* next = exchange.next();
    if (next == nullptr) continue;
    CHECK(exchange.current().due == number - 1 && next->due == number);
    CHECK(next->spectra[0] == static_cast<float>(number++));
    exchange.move_on();
  }
  worker.join();
}
