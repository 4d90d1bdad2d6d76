#include "stages.hpp"

#include <algorithm>
#include <chrono>
#include <cmath>
#include <numeric>
#include <random>
#include <stdexcept>

#include "../../tests/cpp/separation/two_voices.hpp"
#include "frontend/audio_front_end.hpp"
#include "frontend/neural_front_end.hpp"
#include "harken/harken.h"
#include "heap.hpp"
#include "model/format.hpp"
#include "separation/layout.hpp"
#include "signal/flush_denormals.hpp"
#include "tracker/tracker.hpp"

namespace bench {
namespace {

using namespace harken;

constexpr int talkers = 2;

// Coloured noise that repeats. Neighbouring channels are alike, as they are in EEG, because that
// decides how long the sparse solver works.
template <class Real>
class Loop {
 public:
  Loop(double seconds, double rate, int width, double corner, double scale, double mean)
      : rate_(rate), width_(width), frames_(std::llround(seconds * rate)) {
    std::minstd_rand random(width);
    std::vector<double> states(width);
    const double pole = std::exp(-6.28 * corner / rate);
    for (long long frame = 0; frame < frames_; ++frame) {
      double shared = 0;
      for (double& state : states) {
        shared =
            (width > talkers ? 0.8 * shared : 0) + static_cast<double>(random()) / 1073741823.0 - 1;
        state = pole * state + std::sqrt(1 - pole * pole) * shared;
        values_.push_back(static_cast<Real>(mean + scale * state));
      }
    }
  }

  // Calls `use(samples, frames, time)` for the frames from `start` up to `stop` seconds.
  template <class Use>
  void between(double start, double stop, Use use) const {
    for (long long at = std::llround(start * rate_), end = std::llround(stop * rate_); at < end;) {
      const long long frames = std::min(end - at, frames_ - at % frames_);
      use(frame(at), static_cast<int>(frames), static_cast<double>(at) / rate_);
      at += frames;
    }
  }

  const Real* frame(long long index) const {
    return &values_[static_cast<std::size_t>(index % frames_ * width_)];
  }
  double rate() const { return rate_; }

 private:
  double rate_;
  int width_;
  long long frames_;
  std::vector<Real> values_;
};

void push(harken_stream* stream, bool audio, const float* samples, int frames, double time) {
  (audio ? harken_stream_push_audio_f : harken_stream_push_neural_f)(stream, samples, frames, time);
}

void push(harken_stream* stream, bool audio, const double* samples, int frames, double time) {
  (audio ? harken_stream_push_audio_d : harken_stream_push_neural_d)(stream, samples, frames, time);
}

template <class Real>
class Bench {
 public:
  Bench(std::string_view file, const harken_model& model, const Settings& settings)
      : settings_(settings),
        model_(model),
        info_(info_of(model)),
        entries_(read_model(file, error_)),
        reader_(entries_, "", error_),
        scale_(reader_.number("decoder.scale_", 0, 1e30)),
        neural_(40, info_.rate, info_.channels, 5, scale_, 0),
        envelopes_(37, info_.rate, talkers, 4, 0.5, 1),
        raw_neural_(info_.takes_raw != 0 ? 40 : 0, raw_neural_rate, info_.raw_channels, 5, scale_,
                    0),
        audio_(info_.takes_raw != 0 ? 7 : 0, raw_audio_rate, talkers, 1000, 0.1, 0),
        silence_(1, raw_audio_rate, talkers, 1, 0, 0) {}

  std::vector<Timing> run() {
    Reader frontend = reader_.part("frontend.");
    if (info_.takes_raw != 0) {
      front_end("neural-front-end", raw_neural_, [&] {
        return NeuralFrontEnd<Real>::create(frontend, raw_neural_rate, info_.raw_channels);
      });
      front_end("audio-front-end", audio_,
                [&] { return AudioFrontEnd<Real>::create(frontend, raw_audio_rate, talkers); });
    }
    decoder_and_smoother();
    whole("prepared", neural_, envelopes_, envelopes_);
    if (info_.takes_raw != 0) {
      whole("raw", raw_neural_, audio_, audio_);
      whole("raw-silent", raw_neural_, audio_, silence_);
      from_microphones();
    }
    return timings_;
  }

 private:
  static harken_model_info info_of(const harken_model& model) {
    const harken_model_info* info = nullptr;
    harken_model_get_info(&model, &info);
    if (info->rate == 0) throw std::runtime_error("the model is not fitted");
    return *info;
  }

  bool wanted(const char* stage) const {
    return settings_.stage.empty() || settings_.stage == stage;
  }

  // Calls `make`, and notes what it has left on the heap.
  template <class Make>
  auto weighed(Make make) {
    const double before = heap_bytes();
    auto made = make();
    memory_ = heap_bytes() - before;
    if (!made) throw std::runtime_error(error_);
    return made;
  }

  // `work(start, stop)` does one window.
  template <class Work>
  void time(const char* stage, Work work) {
    std::vector<double> times(std::max(1, static_cast<int>(settings_.seconds / info_.window)));
    for (std::size_t k = 0; k < times.size(); ++k) {
      const double start = static_cast<double>(k) * info_.window;
      const auto before = std::chrono::steady_clock::now();
      work(start, start + info_.window);
      times[k] = std::chrono::duration<double>(std::chrono::steady_clock::now() - before).count();
    }
    if (!wanted(stage)) return;
    std::sort(times.begin(), times.end());
    const double mean = std::reduce(times.begin(), times.end()) / static_cast<double>(times.size());
    timings_.push_back({stage, times[times.size() / 2], times[times.size() * 99 / 100],
                        times.back(), info_.window / mean, memory_});
  }

  template <class Make>
  void front_end(const char* name, const Loop<Real>& input, Make make) {
    if (!wanted(name)) return;
    const auto stage = weighed(make);
    const int most = stage->max_frames(static_cast<int>(info_.window * input.rate()) + 1);
    std::vector<Real> out(static_cast<std::size_t>(most) * stage->outputs());
    const FlushDenormals mode;
    time(name, [&](double start, double stop) {
      input.between(start, stop, [&](const Real* samples, int frames, double) {
        stage->process(samples, frames, out.data());
      });
    });
  }

  void decoder_and_smoother() {
    if (!wanted("decoder") && !wanted("smoother")) return;
    const FlushDenormals mode;
    Input input{info_.rate, talkers, info_.channels, std::vector<int>(info_.channels)};
    std::iota(input.sources.begin(), input.sources.end(), 0);
    Reader decoder_part = reader_.part("decoder.");
    const Learning learning = settings_.learns ? Learning() : false;
    auto scorer = weighed([&] { return Scorer<Real>::create(decoder_part, input, learning); });
    std::vector<Real> scores;
    scores.reserve(talkers * static_cast<std::size_t>(settings_.seconds / info_.window + 1));
    long long sample = 0;
    time("decoder", [&](double, double) {
      for (bool scored = false; !scored; ++sample) {
        scored = scorer->step(neural_.frame(sample), envelopes_.frame(sample));
      }
      scores.insert(scores.end(), scorer->scores(), scorer->scores() + talkers);
    });

    Reader smoother_part = reader_.part("smoother.");
    const auto smoother =
        weighed([&] { return make_smoother<Real>(smoother_part, {talkers, info_.window}); });
    Real values[3][talkers];
    const Real* row = scores.data();
    time("smoother", [&](double, double) {
      smoother->push(row, {values[0], values[1], values[2]});
      row += talkers;
    });
  }

  harken_options options_for(const Loop<Real>& neural, double audio_rate) const {
    harken_options options;
    harken_options_init(&options, sizeof options, &model_);
    options.single_precision = settings_.single_precision ? 1 : 0;
    options.learn = settings_.learns ? HARKEN_LEARN_BY_HABIT : HARKEN_LEARN_OFF;
    options.raw_neural = options.raw_audio = &neural == &raw_neural_ ? 1 : 0;
    options.neural_rate = neural.rate();
    options.audio_rate = audio_rate;
    return options;
  }

  // Through the C API in blocks of about 16 ms. `give_audio(stream, start, stop)` does its part.
  template <class GiveAudio>
  void time_stream(const char* name, const harken_options& options, const Loop<Real>& neural,
                   GiveAudio give_audio) {
    const auto stream = weighed([&] {
      harken_stream* made = nullptr;
      harken_error error;
      if (harken_stream_create(&model_, &options, &made, &error) != HARKEN_OK)
        error_ = error.message;
      return std::unique_ptr<harken_stream, void (*)(harken_stream*)>(made, harken_stream_destroy);
    });
    const int blocks = static_cast<int>(std::ceil(info_.window * 64));
    time(name, [&](double start, double stop) {
      for (int block = 0; block < blocks; ++block) {
        const double from = start + (stop - start) * block / blocks;
        const double to = start + (stop - start) * (block + 1) / blocks;
        give_audio(stream.get(), from, to);
        neural.between(from, to, [&](const Real* samples, int frames, double at) {
          push(stream.get(), false, samples, frames, at);
        });
        const harken_estimate* estimate = nullptr;
        while (harken_stream_poll(stream.get(), &estimate) == HARKEN_OK) {
        }
      }
    });
  }

  // `later` is the audio after the first second.
  void whole(const char* name, const Loop<Real>& neural, const Loop<Real>& audio,
             const Loop<Real>& later) {
    if (!wanted(name)) return;
    const auto give_audio = [&](harken_stream* stream, double from, double to) {
      (from < 1 ? audio : later).between(from, to, [&](const Real* samples, int frames, double at) {
        push(stream, true, samples, frames, at);
      });
    };
    time_stream(name, options_for(neural, audio.rate()), neural, give_audio);
  }

  void from_microphones() {
    if (!wanted("microphones")) return;
    using test::TwoVoices;
    const TwoVoices scene(9);
    harken_options options = options_for(raw_neural_, TwoVoices::rate);
    options.microphones = TwoVoices::microphones;
    options.talkers = most_separated;  // as when nobody has counted them
    constexpr int call = 64;           // which divides the scene's length
    long long heard = 0;
    time_stream("microphones", options, raw_neural_, [&](harken_stream* stream, double, double to) {
      for (float out[call * 2]; heard < std::llround(to * TwoVoices::rate); heard += call) {
        const double at = static_cast<double>(heard) / TwoVoices::rate;
        if (harken_stream_hear_f(stream, scene.frame(heard), call, at, out) != HARKEN_OK) {
          throw std::runtime_error("the stream refused the microphones");
        }
      }
    });
  }

  const Settings& settings_;
  const harken_model& model_;
  harken_model_info info_;
  std::string error_;
  Model entries_;
  Reader reader_;
  double scale_;
  Loop<Real> neural_, envelopes_, raw_neural_, audio_, silence_;
  double memory_ = 0;
  std::vector<Timing> timings_;
};

}  // namespace

std::vector<Timing> time_stages(std::string_view model_file, const Settings& settings) {
  harken_model* loaded = nullptr;
  harken_error error;
  if (harken_model_load_memory(model_file.data(), model_file.size(), &loaded, &error) !=
      HARKEN_OK) {
    throw std::runtime_error(error.message);
  }
  const std::unique_ptr<harken_model, void (*)(harken_model*)> model(loaded, harken_model_destroy);
  return settings.single_precision ? Bench<float>(model_file, *model, settings).run()
                                   : Bench<double>(model_file, *model, settings).run();
}

}  // namespace bench
