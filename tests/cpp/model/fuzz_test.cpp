#include "api/fixtures.hpp"
#include "engine/engine.hpp"
#include "model/container.hpp"
#include "model/format.hpp"
#include "model/json.hpp"
#include "model/snapshot.hpp"
#include "model/writer.hpp"
#include "mutate.hpp"

using namespace harken;

TEST(model_json_strings_are_unescaped) {
  Json json(R"( "a\n\"\\\u00e9\u20ac\ud83d\ude00" )");
  CHECK(json.string() == "a\n\"\\\xC3\xA9\xE2\x82\xAC\xF0\x9F\x98\x80");
  json.end();
  CHECK(json.ok());
}

TEST(model_snapshot_takes_what_was_learned_and_drops_a_stale_accuracy) {
  std::string error;
  const Model start = read_model(test::stored_model("likelihood"), error);
  CHECK(start.count("validation") == 1);

  const Model changed = with_learned(start, {{"decoder.noise_", scalar_entry(0.125)}});
  const Model saved = read_model(write_model(changed), error);
  CHECK(error.empty() && saved.size() == start.size());
  CHECK(saved.at("decoder.noise_").values[0] == 0.125);
  CHECK(saved.at("decoder.response_").values == start.at("decoder.response_").values);

  const Model refitted = with_learned(start, {{"decoder.response_", scalar_entry(1)}});
  CHECK(refitted.count("validation") == 0);
}

TEST(fuzz_damaged_model_files_are_refused_or_unchanged) {
  const std::string bytes = test::stored_model("akram");
  std::string error;
  const std::string sound = checksum(read_model(bytes, error));
  CHECK(error.empty());
  test::Random random;
  for (int round = 0; round < test::fuzz_rounds(1000); ++round) {
    const int reach = round % 2 == 0 ? 400 : static_cast<int>(bytes.size());
    const Model model = read_model(test::mutated(bytes, reach, random), error);
    CHECK(error.empty() ? checksum(model) == sound : model.empty());
  }
}

namespace {

void damage(Entry& entry, test::Random& random) {
  const double values[] = {0, -1, 1, 2, 0.5, 1e-300, 1e-9, 3, 1e3, 1e9, 1e300, NAN, INFINITY};
  const int way = random.below(8);
  if (way == 0) {
    entry = {Entry::Type::text, {}, {}, "likelihood"};
  } else if (way == 1) {
    entry = {Entry::Type::real, {0}, {}, ""};
  } else if (way == 2 || entry.values.empty()) {
    entry = {Entry::Type::real, {}, {values[random.below(std::size(values))]}, ""};
  } else if (way == 3) {
    std::reverse(entry.shape.begin(), entry.shape.end());
  } else {
    entry.values[random.below(static_cast<int>(entry.values.size()))] =
        values[random.below(std::size(values))];
  }
}

}  // namespace

// A checksum stops accidents, not a file that was written wrong: that must not crash either.
TEST(fuzz_models_with_bad_entries_are_refused_or_run) {
  test::Random random;
  int refused = 0;
  int ran = 0;
  for (const char* preset : test::presets) {
    const std::string bytes = test::stored_model(preset);
    const test::Rig rig(bytes);
    const auto neural = test::noise(1, rig.info->channels, 64, 1e-5);
    const auto envelopes = test::noise(1, 2, 64, 1, 1);
    harken_options options = rig.options;
    options.raw_neural = 1;
    options.channels = neural.width;
    options.neural_rate = options.audio_rate = options.mix_rate = 64;
    options.buffer = 2;
    options.single_precision = 1;
    std::string error;
    const Model sound = read_model(bytes, error);
    for (int round = 0; round < test::fuzz_rounds(30); ++round) {
      Model model = sound;
      damage(std::next(model.begin(), random.below(static_cast<int>(model.size())))->second,
             random);
      error.clear();
      const auto engine = Engine::create(model, options, error);
      CHECK((engine == nullptr) == !error.empty());
      ++(engine ? ran : refused);
      if (!engine) continue;
      engine->neural_inlet().push(neural.frame(0), neural.frames(), 0);
      engine->audio_inlet().push(envelopes.frame(0), envelopes.frames(), 0);
      engine->finish();
      while (engine->poll() != Progress::idle) {
      }
    }
  }
  CHECK(refused > 0 && ran > 0);
}
