#include "engine/aligner.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "frontend/audio_front_end.hpp"
#include "frontend/neural_front_end.hpp"
#include "model/limits.hpp"
#include "signal/resampler.hpp"

namespace harken {
namespace {

constexpr double nan = std::numeric_limits<double>::quiet_NaN();
constexpr double longest_tick = 60;    // s; a longer one is a reset of the host's clock
constexpr double most_queued = 2.5e8;  // values

// Envelopes that are faster than the neural data would alias if they were only interpolated.
template <class Real>
class Slowing final : public Stage<Real> {
 public:
  Slowing(double from, double to, int talkers)
      : resampler_(from, to, talkers), rate_(to), talkers_(talkers) {}

  int process(const Real* in, int frames, Real* out) noexcept override {
    return resampler_.process(in, frames, out);
  }
  void reset() noexcept override { resampler_.reset(); }
  int max_frames(int frames) const noexcept override { return resampler_.max_frames(frames); }
  int inputs() const noexcept override { return talkers_; }
  int outputs() const noexcept override { return talkers_; }
  double rate() const noexcept override { return rate_; }
  double latency() const noexcept override { return resampler_.latency(); }

 private:
  Resampler<Real> resampler_;
  double rate_;
  int talkers_;
};

void check(Reader& model, const AlignerOptions& options) {
  model.within("neural_rate", options.neural_rate, limits::lowest_rate, limits::highest_rate);
  model.within("audio_rate", options.audio_rate, limits::lowest_rate, limits::highest_rate);
  model.within("channels", options.channels, 1, limits::channels);
  model.within("talkers", options.audio_channels, 1, limits::talkers);
  model.within("audio_delay", options.audio_delay, -10, 10);
  model.within("patience", options.patience, 0.01, 60);
  const double widest =
      std::max(options.neural_rate * options.channels, options.audio_rate * options.audio_channels);
  model.within("buffer", options.buffer,
               2 * (options.patience - std::min(options.audio_delay, 0.0)), most_queued / widest);
  if (!options.raw_neural && !options.raw_audio) return;
  if (!model.has("frontend.kind")) {
    model.fail("the model has no front end, so it takes prepared signals only");
  }
}

}  // namespace

template <class Real>
std::unique_ptr<Aligner<Real>> Aligner<Real>::create(Reader& model, const AlignerOptions& options) {
  check(model, options);
  if (!model.ok()) return nullptr;
  Reader frontend = model.part("frontend.");
  std::unique_ptr<Stage<Real>> neural;
  std::unique_ptr<Stage<Real>> audio;
  if (options.raw_neural) {
    neural = NeuralFrontEnd<Real>::create(frontend, options.neural_rate, options.channels);
  }
  const double rate = neural ? neural->rate() : options.neural_rate;
  if (options.raw_audio) {
    audio = AudioFrontEnd<Real>::create(frontend, options.audio_rate, options.audio_channels);
  } else if (options.audio_rate > rate && Resampler<Real>::supports(options.audio_rate, rate)) {
    audio = std::make_unique<Slowing<Real>>(options.audio_rate, rate, options.audio_channels);
  }
  if (!model.ok()) return nullptr;
  return std::make_unique<Aligner>(options, std::move(neural), std::move(audio));
}

template <class Real>
Aligner<Real>::Aligner(const AlignerOptions& options, std::unique_ptr<Stage<Real>> neural,
                       std::unique_ptr<Stage<Real>> audio)
    : options_(options),
      neural_(options.neural_rate, options.channels, std::move(neural), options.buffer),
      audio_(options.audio_rate, options.audio_channels, std::move(audio), options.buffer),
      history_(talkers(),
               static_cast<int>(audio_.rate() * (2 * options.patience + neural_.latency() +
                                                 std::abs(options.audio_delay) + 1)) +
                   2 * EnvelopeHistory<Real>::reach),
      envelopes_(talkers()),
      last_tick_(nan) {}

template <class Real>
void Aligner<Real>::reset() noexcept {
  neural_.reset();
  audio_.reset();
  history_.reset();
  taken_ = 0;
  count_ = unpaired_ = 0;
  finished_ = audio_overdue_ = false;
  last_tick_ = nan;
  neural_quiet_ = audio_quiet_ = audio_end_then_ = 0;
}

template <class Real>
double Aligner<Real>::latency() const noexcept {
  return std::max(neural_.latency(), audio_.latency() - options_.audio_delay);
}

template <class Real>
void Aligner<Real>::tick(double now) noexcept {
  const double elapsed = now - std::exchange(last_tick_, now);
  if (!(elapsed > 0 && elapsed < longest_tick)) return;
  neural_quiet_ += elapsed;
  audio_quiet_ += elapsed;
}

template <class Real>
void Aligner<Real>::finish() noexcept {
  finished_ = true;
  neural_.finish();
  audio_.finish();
}

template <class Real>
Progress Aligner<Real>::step() noexcept {
  return taken_ < neural_.fresh() ? pair() : fetch();
}

// A neural sample is waiting for its envelopes.
template <class Real>
Progress Aligner<Real>::pair() noexcept {
  const auto index = static_cast<double>(count_);
  if (finished_ && neural_.ended() && index >= std::round(neural_.end())) return Progress::idle;

  const double position = audio_.frame_at(neural_.time_of(index) - options_.audio_delay);
  const bool awaited = !audio_.started() || history_.awaits(position);
  // Audio far ahead is never awaited, but its queue must move for a clock reset to be seen.
  if ((awaited || audio_.crowded()) && pull_audio()) return Progress::worked;
  // As in a file, raw audio is followed by silence.
  if (awaited && finished_ && audio_.flush(options_.raw_audio ? 0 : static_cast<Real>(nan)))
    return Progress::worked;
  if (awaited && !finished_) {
    const double longest_wait = options_.patience - std::min(options_.audio_delay, 0.0);
    const bool overdue =
        neural_.backlog() > longest_wait || neural_.crowded() || audio_quiet_ > longest_wait;
    if (!overdue) return Progress::idle;
    audio_overdue_ = true;
  }
  if (!history_.read(position, envelopes_.data())) {
    std::fill(envelopes_.begin(), envelopes_.end(), static_cast<Real>(nan));
    ++unpaired_;
  }
  ++taken_;
  ++count_;
  return Progress::ready;
}

// No neural sample is waiting: get one, or else use the time for audio.
template <class Real>
Progress Aligner<Real>::fetch() noexcept {
  taken_ = 0;
  const double end = neural_.end();
  if (neural_.pull()) {
    if (neural_.end() > end) {
      neural_quiet_ = 0;
      audio_end_then_ = audio_.end();
    }
    return Progress::worked;
  }
  if (finished_) return neural_.flush(static_cast<Real>(nan)) ? Progress::worked : Progress::idle;
  const bool worked = neural_.assume_lost(neural_silence() - options_.patience) || pull_audio();
  return worked ? Progress::worked : Progress::idle;
}

template <class Real>
bool Aligner<Real>::pull_audio() noexcept {
  if (!audio_.pull()) return false;
  for (int frame = 0; frame < audio_.fresh(); ++frame) history_.add(audio_.frame(frame));
  audio_quiet_ = 0;
  audio_overdue_ = false;
  return true;
}

// Audio shows that time has passed only as far as both its length and its stamps agree: a backlog
// has old stamps, and a clock that jumps ahead brings no more samples.
template <class Real>
double Aligner<Real>::neural_silence() const noexcept {
  const double by_length = (audio_.end() - audio_end_then_) / audio_.rate();
  const double by_stamps = audio_.time_of(audio_.end()) - neural_.time_of(neural_.end());
  return std::max(neural_quiet_, neural_.started() ? std::min(by_length, by_stamps) : by_length);
}

template <class Real>
FeedReport Aligner<Real>::neural_report() const noexcept {
  FeedReport report = neural_.report();
  report.stalled = neural_.drained() && neural_silence() > options_.patience;
  return report;
}

template <class Real>
FeedReport Aligner<Real>::audio_report() const noexcept {
  FeedReport report = audio_.report();
  report.stalled = audio_.drained() && (audio_overdue_ || audio_quiet_ > options_.patience);
  return report;
}

template <class Real>
double Aligner<Real>::unpaired() const noexcept {
  return static_cast<double>(unpaired_) / neural_.rate();
}

template class Aligner<float>;
template class Aligner<double>;

}  // namespace harken
