#include "engine/output_stage.hpp"

#include <algorithm>
#include <limits>

#include "check.hpp"

using namespace harken;

namespace {

using Samples = std::vector<double>;

Config config_with(double ceiling, double volume) {
  Config config{};
  config.ceiling = ceiling;
  config.volume = volume;
  return config;
}

// One channel, in blocks of random lengths.
Samples run(OutputStage& stage, const Samples& sound, const Samples& cut, std::uint64_t seed = 1) {
  test::Random random(seed);
  Samples out;
  while (out.size() < sound.size()) {
    const auto left = static_cast<int>(sound.size() - out.size());
    const int frames = std::min(random.below(OutputStage::block + 1), left);
    std::copy_n(&sound[out.size()], frames, stage.sound(0));
    std::copy_n(&cut[out.size()], frames, stage.cut(0));
    stage.process(frames);
    out.insert(out.end(), stage.sound(0), stage.sound(0) + frames);
  }
  return out;
}

// Stretches of silence, noise, hum and damage, of any level and from one sample to 100 ms long.
Samples anything(test::Random& random, double rate, int count) {
  Samples values;
  while (static_cast<int>(values.size()) < count) {
    const int kind = random.below(12);
    const double level = kind < 2 ? 0 : std::pow(10, 6 * random.uniform() - 5);
    for (auto left = static_cast<int>(std::pow(0.1 * rate, random.uniform())); left > 0; --left) {
      const double hum = std::sin(600 * static_cast<double>(values.size()) / rate);
      values.push_back(level * (kind < 7 ? random.normal() : hum));
    }
    constexpr double damage[] = {NAN, INFINITY, -1e300, 9e9};
    if (kind == 11) values.push_back(damage[random.below(4)]);
  }
  values.resize(count);
  return values;
}

double energy(const Samples& values, int from, int to) {
  double sum = 0;
  for (int n = std::max(from, 0); n < to; ++n) sum += std::pow(sound_or_silence(values[n]), 2);
  return sum;
}

}  // namespace

TEST(output_stage_is_never_2_db_louder_whatever_is_cut) {
  test::Random random;
  double closest = 0;
  for (int round = 0; round < 40; ++round) {
    const double rate = std::round(2000 * std::pow(24, random.uniform()));
    const int count = 4000;
    const auto delay = round % 4 == 0 ? 0 : static_cast<int>(rate * 0.01 * random.uniform()) + 1;
    const double volume = 40 * random.uniform() - 20;
    const double ceiling = round % 3 == 0 ? 0.1 : std::numeric_limits<double>::infinity();
    const Samples sound = anything(random, rate, count);
    Samples cut = anything(random, rate, count);
    const double share = 3 * random.uniform() - 2;
    for (int n = delay; n < count && round % 2 == 1; ++n) cut[n] += share * sound[n - delay];

    OutputStage stage(config_with(ceiling, volume), rate, 1, delay);
    Samples out = run(stage, sound, cut);
    for (double& sample : out) {
      CHECK(std::isfinite(sample) && std::abs(sample) <= ceiling);
      sample /= std::pow(10, volume / 20);
    }
    const auto span = static_cast<int>(std::ceil(0.032 * rate));
    for (int start = 0; start + span <= count; start += 1 + random.below(8)) {
      double given = energy(sound, start - delay, start - delay + span);
      const int before = start - static_cast<int>(std::ceil(0.01 * rate));
      if (delay == 0) given = std::max(given, energy(sound, before, start));
      double heard = 0;
      for (int n = start; n < start + span; ++n) heard += out[n] * out[n];
      CHECK(heard <= std::pow(10, 0.2) * given);
      if (given > 0) closest = std::max(closest, heard / given);
    }
  }
  CHECK(closest > 1.3);  // so the cuts did press against the bound
}

TEST(output_stage_subtracts_a_true_part_of_the_sound_and_no_stranger) {
  test::Random random;
  constexpr int count = 16000;
  constexpr int delay = 160;
  const Samples kept = random.normals<double>(count);
  const Samples part = random.normals<double>(count);
  const Samples wind = random.normals<double>(count);
  Samples sound(count);
  Samples cut(count);
  for (int n = 0; n < count; ++n) sound[n] = kept[n] + part[n];
  for (int n = delay; n < count; ++n) cut[n] = n < count / 2 ? part[n - delay] : 30 * wind[n];

  OutputStage stage(config_with(100, 0), 16000, 1, delay);
  const Samples out = run(stage, sound, cut);
  Samples before(count);
  Samples after(count);
  for (int n = 1000; n < count / 2; ++n) before[n] = out[n] - kept[n - delay];
  for (int n = count / 2 + 160; n < count; ++n) after[n] = out[n] - sound[n - delay];
  CHECK(energy(before, 0, count) < 1e-3 * energy(kept, 0, count / 2));
  CHECK(energy(after, 0, count) < 1e-2 * energy(sound, count / 2, count));
}

TEST(output_stage_gives_the_same_sound_for_any_blocks) {
  test::Random random;
  const Samples sound = anything(random, 16000, 8000);
  const Samples cut = anything(random, 16000, 8000);
  OutputStage stage(config_with(0.5, 3), 16000, 1, 64);
  const Samples first = run(stage, sound, cut, 1);
  stage.reset();
  CHECK(run(stage, sound, cut, 2) == first);
}

TEST(output_stage_fades_and_glides_and_is_otherwise_exact) {
  const Samples steady(1600, 0.25);
  const Samples none(1600);
  OutputStage stage(config_with(1, 0), 16000, 1, 0);
  Samples all{0};
  const auto settles_at = [&] {
    const Samples out = run(stage, steady, none);
    all.insert(all.end(), out.begin(), out.end());
    CHECK(out[799] == out.back());
    return out.back();
  };
  CHECK(settles_at() == 0.25);
  stage.set_volume(6);
  CHECK_CLOSE(settles_at(), 0.5, 0.002);
  stage.set_mute(true);
  CHECK(settles_at() == 0 && stage.silent());
  for (std::size_t n = 1; n < all.size(); ++n) CHECK(std::abs(all[n] - all[n - 1]) < 0.5 / 790);
}

TEST(output_stage_limits_a_loud_tone_without_clipping_it) {
  Samples tone(8000);
  for (std::size_t n = 0; n < tone.size(); ++n)
    tone[n] = 4 * std::sin(0.39 * static_cast<double>(n));
  OutputStage stage(config_with(1, 0), 16000, 1, 0);
  Samples error = run(stage, tone, Samples(tone.size()));
  for (std::size_t n = 0; n < tone.size(); ++n) error[n] -= tone[n] / 4;
  CHECK(energy(error, 1000, 8000) < 1e-3 * 3500);
}
