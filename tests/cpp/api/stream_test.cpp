#include <cfloat>
#include <cstddef>
#include <cstring>

#include "api/fixtures.hpp"
#include "signal/flush_denormals.hpp"

using namespace harken;
using test::noise;
using test::Rig;
using test::stored_model;

TEST(api_allocates_nothing_after_construction) {
  if (test::allocations() < 0) return test::skip("a sanitizer owns malloc");
  for (const char* preset : test::presets) {
    for (const bool single : {false, true}) {
      Rig rig(stored_model(preset));
      auto neural = noise(2.5, rig.info->raw_channels, 250, 1e-5);
      const auto audio = noise(2.5, 2, 8000, 0.1);
      std::fill_n(&neural.values[neural.values.size() / 2], 20 * neural.width + 1, NAN);
      std::vector<double> mixed(audio.frames());
      CHECK(rig.open(neural, audio, true, single));

      const auto before = test::allocations();
      int estimates = 0;
      const harken_report* report = nullptr;
      rig.play(neural, audio, [&](const harken_estimate&) { ++estimates; });
      harken_stream_mix_d(rig.stream, audio.frame(0), mixed.size(), mixed.data());
      harken_stream_tick(rig.stream, 1);
      harken_stream_get_report(rig.stream, &report);
      harken_stream_reset(rig.stream);
      CHECK(test::allocations() == before);
      CHECK(estimates == static_cast<int>(2.5 / rig.info->window));
    }
  }
}

TEST(api_reset_gives_a_new_stream) {
  for (const char* preset : test::presets) {
    Rig rig(stored_model(preset));
    const auto neural = noise(2, rig.info->raw_channels, 128, 1e-5);
    const auto audio = noise(2, 2, 8000, 0.1);
    CHECK(rig.open(neural, audio, true, true));
    const auto first = rig.probabilities(neural, audio);
    CHECK(harken_stream_reset(rig.stream) == HARKEN_OK);
    CHECK(!first.empty() && first.back() != 0.5 && rig.probabilities(neural, audio) == first);
  }
}

TEST(api_survives_absurd_samples) {
  for (const char* preset : test::presets) {
    Rig rig(stored_model(preset));
    auto neural = noise(6, rig.info->channels, rig.info->rate, 1e-5);
    auto envelopes = noise(6, 2, rig.info->rate, 1, 1);
    test::Random random;
    for (const double value : {double{NAN}, double{INFINITY}, -1e300, 1e30, 1e-42, 1e4}) {
      neural.values[random.below(neural.frames() * neural.width / 3)] = value;
      envelopes.values[random.below(envelopes.frames() * 2 / 3)] = value;
    }
    CHECK(rig.open(neural, envelopes, false, true));
    const auto rows = rig.probabilities(neural, envelopes);
    for (std::size_t i = 0; i < rows.size(); i += 2) CHECK_CLOSE(rows[i] + rows[i + 1], 1, 1e-5);
  }
}

TEST(api_poll_does_bounded_work) {
  Rig rig(stored_model("likelihood"));
  const auto neural = noise(8, rig.info->channels, 64, 1e-5);
  const auto envelopes = noise(8, 2, 64, 1, 1);
  rig.options.buffer = 20;
  CHECK(rig.open());
  harken_stream_push_neural_d(rig.stream, neural.frame(0), neural.frames(), 0);
  harken_stream_push_audio_d(rig.stream, envelopes.frame(0), envelopes.frames(), 0);
  int polls = 0;
  int estimates = 0;
  const harken_estimate* estimate = nullptr;
  for (; harken_stream_poll(rig.stream, &estimate) == HARKEN_OK; ++polls) {
    if (estimate != nullptr) CHECK_CLOSE(estimate->host_time, ++estimates, 1e-9);
  }
  CHECK(estimates == 8);
  CHECK(polls >= 3 * neural.frames() / 32 - 1);  // each sample is two pulls and one decoding step
}

TEST(api_gains_glide_to_the_estimate) {
  Rig rig(stored_model("likelihood"));
  const auto neural = noise(5, rig.info->channels, 64, 1e-5);
  const auto envelopes = noise(5, 2, 64, 1, 1);
  rig.options.mix_rate = 1000;
  rig.options.ceiling = 2;
  CHECK(rig.open());
  double aim = 1;
  rig.play(neural, envelopes, [&](const harken_estimate& estimate) {
    const double lead = std::max(estimate.followed[0], estimate.followed[1]);
    const double depth = std::clamp((lead - 0.65) / 0.1, 0.0, 1.0);
    CHECK(estimate.conversation[1] == 1 && *estimate.quality == 1);
    aim = std::pow(10, -12 * *estimate.engaged * depth / 20);
    const double button[] = {0, 2};
    CHECK(harken_stream_push_evidence(rig.stream, button) == HARKEN_OK);
  });
  CHECK(aim < 0.99);

  std::vector<float> block(2 * 500, 1);  // half a second, mixed in place
  CHECK(harken_stream_mix_f(rig.stream, block.data(), 500, block.data()) == HARKEN_OK);
  for (int i = 0; i < 500; ++i) {
    const double fade = std::min((i + 1) / 50.0, 1.0);
    CHECK_CLOSE(block[i], fade * (1 + aim + (1 - aim) * std::exp(-(i + 1) / 500.0)), 1e-6);
  }
}

TEST(api_overflow_is_reported_and_becomes_a_gap) {
  Rig rig(stored_model("likelihood"));
  const auto neural = noise(1, rig.info->channels, 64, 1e-5);
  rig.options.patience = 0.5;
  CHECK(rig.open());
  const auto push = [&](double time) {
    return harken_stream_push_neural_d(rig.stream, neural.frame(0), 64, time);
  };
  CHECK(push(0) == HARKEN_OK);
  CHECK(push(1) == HARKEN_ERROR_OVERFLOW);
  const harken_report* report = nullptr;
  harken_stream_get_report(rig.stream, &report);
  CHECK(report->warnings == (HARKEN_WARNING_REFUSED | HARKEN_WARNING_LONG_BLOCK));
  harken_stream_finish(rig.stream);
  harken_stream_reset(rig.stream);
  CHECK(push(0) == HARKEN_OK);
  rig.poll([](const harken_estimate&) {});
  CHECK(push(2) == HARKEN_OK);
  rig.poll([](const harken_estimate& estimate) { CHECK(estimate.talker == -1); });
  CHECK(harken_stream_get_report(rig.stream, &report) == HARKEN_OK);
  CHECK(report->neural->gaps == 1 && report->neural->lost == 1);
  CHECK(report->audio->started == 0 && report->audio->stalled == 1 && report->unpaired > 2);
}

TEST(api_warns_of_stamps_that_cannot_be_paired) {
  const auto warnings = [](double unit, double neural_epoch) {
    Rig rig(stored_model("likelihood"));
    const auto neural = noise(12, rig.info->channels, 64, 1e-5);
    const auto envelopes = noise(12, 2, 64, 1, 1);
    CHECK(rig.open());
    int estimates = 0;
    for (int n = 0; n < neural.frames(); n += 4) {
      harken_stream_push_neural_d(rig.stream, neural.frame(n), 4, neural_epoch + unit * n / 64);
      harken_stream_push_audio_d(rig.stream, envelopes.frame(n), 4, unit * n / 64);
      harken_stream_tick(rig.stream, unit * n / 64);
      rig.poll([&](const harken_estimate&) { ++estimates; });
    }
    const harken_report* report = nullptr;
    harken_stream_get_report(rig.stream, &report);
    CHECK(report->silent[0] == 0 && estimates <= 24);
    return report->warnings;
  };
  CHECK(warnings(1, 0) == 0 && warnings(1.01, 0) == 0);
  CHECK(warnings(1, 1.8e9) == HARKEN_WARNING_CLOCKS && warnings(1, -30) == HARKEN_WARNING_CLOCKS);
  for (const double unit : {0.0, 0.5, 48 / 44.1, 64.0, 1e3, 1e9}) {
    CHECK((warnings(unit, 0) & HARKEN_WARNING_STAMPS) != 0);
  }
  CHECK(std::strstr(harken_warning_message(HARKEN_WARNING_STAMPS), "seconds") != nullptr);
  CHECK(harken_warning_message(HARKEN_WARNING_STAMPS | HARKEN_WARNING_LEAK) == nullptr);
}

TEST(api_stores_the_audio_delay_and_starts_from_it) {
  Rig rig(stored_model("adaptive"));
  CHECK(rig.options.audio_delay == 0);
  rig.options.audio_delay = 0.2;
  CHECK(rig.open());
  const Rig next(rig.snapshot());
  CHECK(next.options.audio_delay == 0.2 && next.info->options->audio_delay == 0.2);
}

TEST(api_takes_raw_audio_sample_by_sample) {
  Rig rig(stored_model("akram"));
  rig.options.raw_audio = 1;
  rig.options.audio_rate = 48000;
  CHECK(rig.open());
  const float frame[2] = {};
  int refused = 0;
  for (int n = 0; n < 9600; ++n) {
    refused += harken_stream_push_audio_f(rig.stream, frame, 1, n / 48e3) == HARKEN_OK ? 0 : 1;
  }
  CHECK(refused == 0);
}

TEST(api_forgets_a_damaged_raw_sample) {
  Rig rig(stored_model("likelihood"));
  auto neural = noise(2, rig.info->raw_channels, 128, 1e-5);
  const auto audio = noise(2, 2, 4000, 0.1);
  CHECK(rig.open(neural, audio, true, true));
  neural.values[500] = NAN;
  const auto expected = rig.probabilities(neural, audio);
  harken_stream_reset(rig.stream);
  neural.values[500] = 1e30;
  CHECK(expected.size() == 4 && rig.probabilities(neural, audio) == expected);
}

TEST(api_names_the_cause_of_a_failure) {
  harken_model* model = nullptr;
  harken_error error;
  CHECK(harken_model_load("absent.harken", &model, &error) == HARKEN_ERROR_FILE);
  CHECK(model == nullptr && std::strstr(error.message, "absent.harken") != nullptr);
  CHECK(harken_model_load(HARKEN_MODELS "/format-1/akram.harken", &model, nullptr) == HARKEN_OK);
  harken_model_destroy(model);

  const std::string bytes = stored_model("likelihood");
  const Rig truncated(bytes.substr(0, bytes.size() - 9));
  CHECK(truncated.status == HARKEN_ERROR_MODEL && truncated.says("truncated"));

  const auto refuses = [&](const char* words, auto change) {
    Rig rig(bytes);
    change(rig.options);
    return !rig.open() && rig.status == HARKEN_ERROR_ARGUMENT && rig.says(words);
  };
  CHECK(refuses("channels", [](harken_options& options) { options.channels = 3; }));
  CHECK(refuses("talkers", [](harken_options& options) { options.talkers = 1; }));
  CHECK(refuses("neural_rate", [](harken_options& options) { options.neural_rate = NAN; }));
  CHECK(refuses("neural_rate", [](harken_options& options) { options.raw_neural = 1; }));
  CHECK(refuses("attenuation", [](harken_options& options) { options.attenuation = -3; }));
  CHECK(refuses("ceiling", [](harken_options& options) { options.ceiling = 0; }));
  CHECK(refuses("volume", [](harken_options& options) { options.volume = 100; }));
  CHECK(refuses("buffer", [](harken_options& options) { options.buffer = 1e12; }));
  CHECK(refuses("harken_options_init", [](harken_options& options) { options.size = 0; }));
}

TEST(api_takes_the_options_of_every_release) {
  constexpr std::size_t first_release = offsetof(harken_options, learn);
  Rig rig(stored_model("akram"));
  rig.options.learn = HARKEN_LEARN_ON;
  CHECK(!rig.open() && rig.says("cannot learn"));

  CHECK(harken_options_init(&rig.options, first_release, rig.model) == HARKEN_OK);
  CHECK(rig.options.size == first_release && rig.options.patience == 1);
  CHECK(rig.options.learn == HARKEN_LEARN_ON);  // it lies past their end, and is not read either
  CHECK(rig.open());

  rig.options.ceiling = -1;
  CHECK(harken_options_init(&rig.options, offsetof(harken_options, ceiling), rig.model) ==
        HARKEN_OK);
  CHECK(rig.options.ceiling == -1 && rig.open());

  for (const std::size_t size : {first_release - 8, first_release + 1, sizeof rig.options + 8}) {
    CHECK(harken_options_init(&rig.options, size, rig.model) == HARKEN_ERROR_ARGUMENT);
    rig.options.size = size;
    CHECK(!rig.open());
  }
}

TEST(api_takes_null_and_empty_arguments) {
  Rig rig(stored_model("akram"));
  CHECK(rig.open());
  const float sample[2] = {};
  CHECK(harken_stream_push_audio_f(rig.stream, nullptr, 0, 0) == HARKEN_OK);
  CHECK(harken_stream_mix_f(rig.stream, nullptr, 0, nullptr) == HARKEN_OK);
  float mixed = 0;  // at a rate that the stream was never told
  CHECK(harken_stream_mix_f(rig.stream, sample, 1, &mixed) == HARKEN_ERROR_ARGUMENT);
  CHECK(harken_stream_push_audio_f(rig.stream, nullptr, 1, 0) == HARKEN_ERROR_ARGUMENT);
  CHECK(harken_stream_push_audio_f(rig.stream, sample, 1, NAN) == HARKEN_ERROR_ARGUMENT);
  CHECK(harken_stream_push_audio_f(rig.stream, sample, SIZE_MAX, 0) == HARKEN_ERROR_OVERFLOW);
  CHECK(harken_stream_push_neural_f(nullptr, sample, 1, 0) == HARKEN_ERROR_ARGUMENT);
  CHECK(harken_stream_poll(rig.stream, nullptr) == HARKEN_ERROR_ARGUMENT);
  CHECK(harken_stream_reset(nullptr) == HARKEN_ERROR_ARGUMENT);
}

TEST(api_flushes_denormals_only_while_it_runs) {
  volatile float smallest = FLT_MIN;
  volatile float half = 0;
  {
    const FlushDenormals mode;
    half = smallest / 2;
  }
  CHECK(half == 0);
  half = smallest / 2;
  CHECK(half > 0);
}
