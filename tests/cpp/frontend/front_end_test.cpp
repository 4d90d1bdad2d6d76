#include <algorithm>
#include <cstddef>
#include <limits>

#include "check.hpp"
#include "frontend/audio_front_end.hpp"
#include "frontend/neural_front_end.hpp"

namespace {

using namespace harken;

Entry array(std::vector<int> shape, std::vector<double> values) {
  return {Entry::Type::real, std::move(shape), std::move(values), {}};
}
Entry number(double value) { return array({}, {value}); }
Entry text(const char* value) { return {Entry::Type::text, {}, {}, value}; }

// For three inputs, of which the last is a noise sensor.
Model settings(const char* envelope) {
  return {{"fs", number(64)},
          {"causal", number(1)},
          {"order", number(2)},
          {"lowpass", number(20)},
          {"reference", text("average")},
          {"envelope", text(envelope)},
          {"align_bands", number(1)},
          {"multirate", number(1)},
          {"noise_", array({1}, {2})},
          {"regression_", array({2, 3, 1}, {0.1, 0.2, 0.3, -0.3, 0.2, 0.1})},
          {"filters_", array({1, 2}, {1, -0.5})},
          {"precision_", array({2, 2}, {2, 1, 1, 2})}};
}

template <class Kind, class... Options>
std::unique_ptr<Kind> make(const Model& model, double rate, Options... options) {
  std::string error;
  Reader reader(model, "", error);
  auto made = Kind::create(reader, rate, 3, options...);
  CHECK((made == nullptr) == !error.empty());
  return made;
}

// Runs from a reset in blocks of up to `longest` frames, and holds the stage to its promises.
template <class Real>
std::vector<Real> run(Stage<Real>& stage, const std::vector<Real>& in, int longest) {
  const auto frames = static_cast<int>(in.size() / 3);
  const std::ptrdiff_t width = stage.outputs();
  std::vector<Real> out(stage.max_frames(frames) * width);
  test::Random random;
  const auto allocations = test::allocations();
  stage.reset();
  std::ptrdiff_t written = 0;
  for (int read = 0; read < frames;) {
    const int block = std::min(random.below(longest + 1), frames - read);
    const int count =
        stage.process(in.data() + std::ptrdiff_t{3} * read, block, out.data() + written * width);
    CHECK(count <= stage.max_frames(block));
    written += count;
    read += block;
  }
  CHECK(test::allocations() == allocations);
  out.resize(written * width);
  return out;
}

// Two seconds of noise, of which the third quarter second is a gap.
template <template <class> class Kind, class... Options>
void check_streaming(const char* envelope, int rate, Options... options) {
  auto in = test::Random().normals<double>(6 * rate);
  std::fill_n(in.begin() + rate / 2 * 3L, rate / 4 * 3, std::numeric_limits<double>::quiet_NaN());
  const auto stage = make<Kind<double>>(settings(envelope), rate, options...);
  const auto whole = run<double>(*stage, in, 9999);
  const auto pieces = run<double>(*stage, in, 7);
  const auto single = run<float>(*make<Kind<float>>(settings(envelope), rate, options...),
                                 {in.begin(), in.end()}, 300);

  CHECK(whole.size() == pieces.size() && whole.size() == single.size());
  CHECK(stage->inputs() == 3);
  CHECK_CLOSE(static_cast<double>(whole.size()) / stage->outputs(), (2 - stage->latency()) * 64,
              1.1);
  for (std::size_t i = 0; i < whole.size(); ++i) {
    const std::size_t frame = i / stage->outputs();
    if (frame != 32 && frame != 48) CHECK(std::isnan(whole[i]) == (frame > 32 && frame < 48));
    if (std::isnan(whole[i])) continue;
    CHECK(pieces[i] == whole[i]);
    CHECK_CLOSE(single[i], whole[i], 2e-4 * (1 + std::abs(whole[i])));
  }
}

}  // namespace

TEST(frontend_neural_streams_in_any_blocks_without_allocating) {
  for (const int rate : {64, 100, 500, 512}) check_streaming<NeuralFrontEnd>("gammatone", rate);
}

TEST(frontend_audio_streams_in_any_blocks_without_allocating) {
  check_streaming<AudioFrontEnd>("gammatone", 44100);
  check_streaming<AudioFrontEnd>("hilbert", 4000);
  check_streaming<AudioFrontEnd>("hilbert", 50000);
  check_streaming<AudioFrontEnd>("decibel", 4000);
}

TEST(frontend_spectrogram_streams_in_any_blocks_without_allocating) {
  check_streaming<AudioFrontEnd>("gammatone", 16000, 8);
}

TEST(frontend_gammatone_recovers_from_overflow) {
  auto in = test::Random().normals<float>(9 * 8000);
  const auto stage = make<AudioFrontEnd<float>>(settings("gammatone"), 8000);
  const auto clean = run<float>(*stage, in, 100);
  std::fill_n(in.begin() + 600, 60, std::numeric_limits<float>::max());
  CHECK_CLOSE(run<float>(*stage, in, 100).back(), clean.back(), 0.01);
}

TEST(frontend_refuses_unsound_entries_and_survives_the_rest) {
  const Entry unsound[] = {number(-1),
                           number(0.5),
                           number(1e300),
                           number(NAN),
                           number(3),
                           text("x"),
                           array({0}, {}),
                           array({2}, {1, 1}),
                           array({1}, {3}),
                           array({2, 2}, {0, 0, 0, 0}),
                           array({2, 2, 1}, {1, 2, 3, 4})};
  auto in = test::Random().normals<double>(3 * 500);
  in[600] = NAN;
  int refused = 0;
  for (const auto& original : settings("gammatone")) {
    for (const Entry& entry : unsound) {
      Model model = settings("gammatone");
      model[original.first] = entry;
      const auto stage = make<NeuralFrontEnd<double>>(model, 100);
      if (stage) run<double>(*stage, in, 50);
      refused += stage ? 0 : 1;
    }
  }
  CHECK(refused > 70);
}
