#include "host/fixtures.hpp"
#include "host/units.hpp"

using namespace harken;
using test::HostRig;
using test::TwoVoices;

namespace {

test::Signal eeg(double seconds, int channels) {
  return test::noise(seconds, channels, HostRig::neural_rate, 1e-5);
}

std::string starter() {
  return test::read_bytes(HARKEN_MODELS "/../../python/harken/starter.harken");
}

}  // namespace

TEST(host_lets_the_amplifier_come_late_without_a_click) {
  const TwoVoices scene(1.5);
  HostRig rig;
  CHECK(rig.create());
  const float sample[64]{};
  CHECK(harken_host_push_neural_f(rig.host, sample, 1, 0) == HARKEN_ERROR_ARGUMENT);
  rig.play(scene, 1);
  CHECK(rig.state().tracking == 0 && rig.state().gain[1] == 1 && rig.state().talker == -1);
  CHECK(rig.connect());
  rig.play(scene, 1.5);
  CHECK(rig.change(scene, 0.05) < 1e-7);
  CHECK(!rig.connect() && rig.says("connected already"));
}

TEST(host_keeps_its_settings_when_the_amplifier_comes) {
  const TwoVoices scene(1);
  HostRig rig;
  CHECK(rig.create());
  CHECK(harken_host_set_volume(rig.host, 61) == HARKEN_ERROR_ARGUMENT);
  CHECK(harken_host_set_attenuation(rig.host, NAN) == HARKEN_ERROR_ARGUMENT);
  harken_host_set_volume(rig.host, -20);
  rig.play(scene, 0.3);
  CHECK(rig.connect());
  rig.play(scene, 0.6, nullptr, 3000);
  CHECK(rig.change(scene, 0.06, 0.1) < 1e-7);
  harken_host_set_mute(rig.host, 1);
  rig.play(scene, 1);
  CHECK(rig.change(scene, 0.66, 0) == 0);
}

TEST(host_tells_of_a_stall_and_of_its_end) {
  const TwoVoices scene(5);
  HostRig rig;
  const test::Signal neural = eeg(5, rig.amplifier.channels);
  CHECK(rig.create() && rig.connect());
  rig.play(scene, 1.5, &neural);
  CHECK(rig.state().tracking == 1 && rig.state().time > 0);
  rig.play(scene, 3.5);
  CHECK(rig.state().tracking == 0 && std::string(rig.state().message).find("no neural") == 0);
  rig.play(scene, 5, &neural);
  CHECK(rig.state().tracking == 1 && rig.said.find("are back") != std::string::npos);
}

TEST(host_takes_evidence_into_the_gains_and_not_the_probability) {
  const TwoVoices scene(6);
  const auto run = [&](int favoured) {
    HostRig rig;
    std::vector<double> evidence(rig.options.talkers);
    evidence[favoured] = 3;
    CHECK(rig.create() && harken_host_push_evidence(rig.host, evidence.data()) == HARKEN_IDLE);
    CHECK(rig.connect() && rig.state().conversation[0] == -1);
    const test::Signal neural = eeg(6, rig.amplifier.channels);
    for (int second = 1; second <= 6; ++second) {
      CHECK(harken_host_push_evidence(rig.host, evidence.data()) == HARKEN_OK);
      rig.play(scene, second, &neural);
    }
    evidence.back() = NAN;
    CHECK(harken_host_push_evidence(rig.host, evidence.data()) == HARKEN_ERROR_ARGUMENT);
    CHECK(harken_host_push_evidence(rig.host, nullptr) == HARKEN_ERROR_ARGUMENT);
    return rig.state();
  };
  const harken_host_state states[] = {run(0), run(1)};
  for (const int favoured : {0, 1}) {
    const harken_host_state& state = states[favoured];
    CHECK(state.followed[favoured] > 0.7 && state.gain[favoured] > 1.5 * state.gain[1 - favoured]);
    CHECK(state.conversation[favoured] == favoured && state.engaged == 1 && state.own_voice == 0);
  }
  // On 32-bit ARM, the order of a sum can depend on where its array lies.
  CHECK_CLOSE(states[0].probability[0], states[1].probability[0], 1e-5);
}

TEST(host_takes_the_starters_cap_in_any_spelling_and_unit) {
  const TwoVoices scene(3);
  const auto run = [&](std::vector<const char*> names, std::vector<const char*> units,
                       const test::Signal& neural) {
    HostRig rig(starter());
    rig.amplifier.channels = neural.width;
    rig.amplifier.names = names.data();
    rig.amplifier.units = units.empty() ? nullptr : units.data();
    CHECK(rig.create() && rig.connect());
    rig.play(scene, 3, &neural);
    return rig.state().probability[0];
  };
  const test::Signal volts = eeg(3, 3);
  test::Signal mixed{{}, 4, volts.rate};
  for (int n = 0; n < volts.frames(); ++n) {
    const double* v = volts.frame(n);
    mixed.values.insert(mixed.values.end(), {1e6 * v[0], n * 1.0, 1e3 * v[1], 1e7 * v[2]});
  }
  const double plain = run({"Cz", "T7", "T8"}, {}, volts);
  const std::vector<const char*> names{"EEG CZ-REF", "counter", "T3", "t8"};
  CHECK_CLOSE(run(names, {"microvolts", "", "mV", "0.1 uV"}, mixed), plain, 1e-4);
  CHECK(std::abs(run(names, {"uV", "", "uV", "uV"}, mixed) - plain) > 1e-3);
}

TEST(host_names_what_is_wrong_and_may_be_given_another_amplifier) {
  HostRig rig(starter());
  rig.options.microphones = 9;
  CHECK(!rig.create() && rig.says("microphones"));
  rig.options.microphones = 4;
  rig.setup.save = "no such folder/model";
  CHECK(!rig.create() && rig.says("cannot save to"));
  rig.setup.save = nullptr;
  CHECK(rig.create());
  rig.amplifier.names = nullptr;
  CHECK(!rig.connect() && rig.says("name the amplifier's channels"));
  const char* unknown[] = {"one", "two", "three"};
  const char* known[] = {"Cz", "T7", "T8"};
  rig.amplifier = {sizeof rig.amplifier, 250, 3, unknown, unknown, 0};
  CHECK(!rig.connect() && rig.says("10-5"));
  rig.amplifier.names = known;
  CHECK(rig.connect() && rig.said.find("as microvolts") != std::string::npos);
}

TEST(host_reads_units) {
  const std::pair<const char*, double> known[] = {
      {"V", 1},         {"mV", 1e-3},         {"µV", 1e-6},    {"Microvolts", 1e-6},
      {"0,5 uV", 5e-7}, {"fT", 1e-15},        {"100nV", 1e-7}, {"-6", 1e-6},
      {"0", 1},         {"micro volts", 1e-6}};
  for (const auto& [unit, factor] : known)
    CHECK_CLOSE(factor_to_si(unit).value_or(0) / factor, 1, 1e-12);
  for (const char* unit : {"", "counts", "0 uV", "5", "1e999 V", "m/s2"})
    CHECK(!factor_to_si(unit));
}

TEST(host_saves_whole_models_and_keeps_the_one_that_it_found) {
  const TwoVoices scene(2);
  const test::Folder folder;
  const std::string path = folder / "me";
  std::ofstream(path) << "yesterday";
  std::ofstream(folder / "me.1.bak") << "last week";
  HostRig rig;
  rig.setup.save = path.c_str();
  CHECK(rig.create() && rig.connect());
  CHECK(harken_host_save(rig.host, nullptr) == HARKEN_IDLE &&
        test::read_bytes(path) == "yesterday");

  const test::Signal neural = eeg(2, rig.amplifier.channels);
  rig.play(scene, 2, &neural);
  CHECK(harken_host_save(rig.host, nullptr) == HARKEN_OK);
  CHECK(harken_host_finish(rig.host, nullptr) == HARKEN_OK);
  CHECK(test::Rig(test::read_bytes(path)).status == HARKEN_OK);
  CHECK(test::read_bytes(folder / "me.1.bak") == "last week");
  CHECK(test::read_bytes(folder / "me.2.bak") == "yesterday");
  CHECK(std::distance(std::filesystem::directory_iterator(folder.path), {}) == 3);

  std::filesystem::remove_all(folder.path);
  CHECK(harken_host_save(rig.host, &rig.error) == HARKEN_ERROR_FILE && rig.says("cannot save"));
}

TEST(host_shows_parts_that_add_up_and_bounds_the_gains_that_it_gets) {
  struct Summing : HostRig {
    std::vector<float> sums;
    double gain = 0.25;
  } rig;
  rig.setup.on_talkers = [](void* user, const harken_talkers* shown, double* gains) {
    auto& self = *static_cast<Summing*>(user);
    const int width = 2 * (shown->talkers + 1);
    for (int i = 0; i < 2 * shown->frames; ++i) {
      self.sums.push_back(0);
      for (int k = i % 2; k < width; k += 2) self.sums.back() += shown->sound[i / 2 * width + k];
    }
    std::fill_n(gains, shown->talkers + 1, self.gain);
  };
  const TwoVoices scene(3);
  CHECK(rig.create());
  rig.play(scene, 2);
  CHECK(rig.change(scene, 0.1, 0.25) < 1e-6);
  std::swap(rig.ears, rig.sums);
  CHECK(rig.ears.size() == rig.sums.size() && rig.change(scene, 0.1) < 1e-6);
  std::swap(rig.ears, rig.sums);

  rig.gain = NAN;
  CHECK(rig.connect());
  rig.play(scene, 2.5);
  CHECK(rig.change(scene, 2, 0.25) < 1e-6);
  rig.gain = 1000;
  rig.play(scene, 3);
  CHECK(rig.change(scene, 2.51) < 1e-6);
}

TEST(host_turns_down_the_talker_that_it_is_told_to_whatever_the_blocks) {
  const TwoVoices scene(5);
  const auto run = [&](int block) {
    HostRig rig;
    rig.setup.on_talkers = [](void*, const harken_talkers* shown, double* gains) {
      for (int k = 0; k < shown->talkers; ++k) gains[k] = shown->direction[k] < 0 ? 0 : 1;
    };
    CHECK(rig.create());
    rig.ears.reserve(2 * scene.frames);
    const auto before = test::allocations();
    rig.play(scene, 5, nullptr, block);
    CHECK(test::allocations() == before);
    return rig.ears;
  };
  const std::vector<float> ears = run(37);
  for (const int talker : {0, 1}) {
    double heard = 0;
    double spoken = 0;
    for (int i = 6 * scene.frames / 5; i < 2 * scene.frames; ++i) {
      const double image = scene.image(talker, i % 2, i / 2 - HostRig::delay);
      heard += ears[i] * image;
      spoken += image * image;
    }
    CHECK(talker == 0 ? heard > 0.6 * spoken : std::abs(heard) < 0.1 * spoken);
  }
  CHECK(run(2500) == ears);
}
