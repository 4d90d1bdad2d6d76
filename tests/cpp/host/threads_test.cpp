// Every role of the host layer at once, for ThreadSanitizer.
#include <atomic>
#include <chrono>
#include <thread>

#include "host/fixtures.hpp"

using namespace harken;

TEST(threads_of_a_host_hear_connect_watch_and_save_together) {
  const test::TwoVoices scene(2);
  const test::Folder folder;
  const std::string path = folder / "me";
  test::HostRig rig;
  rig.setup.offline = 0;
  rig.setup.save = path.c_str();
  rig.options.patience = 60;  // the threads run unpaced, so one may get far ahead
  CHECK(rig.create());

  std::atomic<bool> connected{false};
  std::thread audio([&] {
    rig.play(scene, 0.1);
    for (double end = 0.104; !connected && end < 0.3; end += 0.004) rig.play(scene, end);
    while (!connected) std::this_thread::yield();
    rig.play(scene, 2);
  });
  std::thread neural([&] {
    CHECK(rig.connect());
    connected = true;
    const test::Signal eeg = test::noise(2, rig.amplifier.channels, 250, 1e-5);
    for (int n = 0; n < eeg.frames(); ++n) {
      CHECK(harken_host_push_neural_d(rig.host, eeg.frame(n), 1, n / eeg.rate) == HARKEN_OK);
    }
  });
  const double deadline = harken_host_time() + 50;
  for (int round = 0; harken_host_time() < deadline; ++round) {
    harken_host_set_bypass(rig.host, round % 2);
    harken_host_set_attenuation(rig.host, round % 12);
    const harken_host_state state = rig.state();
    CHECK_CLOSE(state.probability[0] + state.probability[1], 1, 1e-6);
    if (harken_host_save(rig.host, nullptr) == HARKEN_OK) break;
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
  }
  CHECK(test::Rig(test::read_bytes(path)).status == HARKEN_OK);
  audio.join();
  neural.join();
  CHECK(harken_host_finish(rig.host, nullptr) == HARKEN_OK);
  CHECK(rig.state().time == 2);
}
