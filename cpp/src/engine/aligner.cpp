#include "engine/aligner.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "frontend/audio_front_end.hpp"
#include "frontend/neural_front_end.hpp"
#include "signal/resampler.hpp"

namespace harken {
namespace {

constexpr double nan = std::numeric_limits<double>::quiet_NaN();
constexpr double longest_tick = 60;   // s; a longer one is a reset of the host's clock
constexpr double recent_audio = 0.5;  // s
constexpr double longest_miss = 2;    // s for which audio may come with other times than the neural

// Envelopes that are faster than the neural data would alias if they were only interpolated.
template <class Real>
class Downsampler final : public Stage<Real> {
 public:
  Downsampler(double from, double to, int talkers)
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

// Of the features beside the envelope, only the spectrogram can be made from the sound.
int spectrogram_bands(Reader& model) {
  if (!model.has("decoder.predictors_[]")) return 0;
  const std::vector<std::string> names = model.names("decoder.predictors_");
  const auto bands = std::count(names.begin(), names.end(), "spectrogram");
  return static_cast<std::size_t>(bands) == names.size() ? static_cast<int>(bands) : 0;
}

}  // namespace

template <class Real>
std::unique_ptr<Aligner<Real>> Aligner<Real>::create(Reader& model, const Config& config) {
  if (!model.ok()) return nullptr;
  Reader frontend = model.part("frontend.");
  std::unique_ptr<Stage<Real>> neural;
  std::unique_ptr<Stage<Real>> audio;
  if (config.raw_neural != 0) {
    neural = NeuralFrontEnd<Real>::create(frontend, config.neural_rate, config.channels);
  }
  const double rate = neural ? neural->rate() : config.neural_rate;
  if (config.raw_audio != 0) {
    audio = AudioFrontEnd<Real>::create(frontend, config.audio_rate, config.talkers,
                                        spectrogram_bands(model));
  } else if (config.audio_rate > rate && Resampler<Real>::supports(config.audio_rate, rate)) {
    audio = std::make_unique<Downsampler<Real>>(config.audio_rate, rate, config.talkers);
  }
  if (!model.ok()) return nullptr;
  return std::make_unique<Aligner>(config, std::move(neural), std::move(audio));
}

template <class Real>
Aligner<Real>::Aligner(const Config& config, std::unique_ptr<Stage<Real>> neural,
                       std::unique_ptr<Stage<Real>> audio)
    : config_(config),
      neural_(config.neural_rate, config.channels, std::move(neural), config.buffer),
      audio_(config.audio_rate, config.talkers, std::move(audio), config.buffer),
      history_(speech(), static_cast<int>(audio_.rate() * (2 * config.patience + neural_.latency() +
                                                           std::abs(config.audio_delay) + 1)) +
                             2 * EnvelopeHistory<Real>::reach),
      envelopes_(speech()),
      last_tick_(nan) {}

template <class Real>
void Aligner<Real>::reset() noexcept {
  neural_.reset();
  audio_.reset();
  history_.reset();
  taken_ = 0;
  count_ = unpaired_ = audio_came_at_ = missed_ = 0;
  finished_ = audio_overdue_ = clocks_apart_ = false;
  last_tick_ = nan;
  neural_quiet_ = audio_quiet_ = audio_end_then_ = 0;
}

template <class Real>
double Aligner<Real>::latency() const noexcept {
  return std::max(neural_.latency(), audio_.latency() - config_.audio_delay);
}

template <class Real>
double Aligner<Real>::last_pair(double* neural, double* envelopes) const noexcept {
  std::copy_n(this->neural(), channels(), neural);
  std::copy_n(envelopes_.begin(), talkers(), envelopes);
  return last_time();
}

template <class Real>
void Aligner<Real>::tick(double now) noexcept {
  const double elapsed = now - std::exchange(last_tick_, now);
  if (!(elapsed > 0 && elapsed < longest_tick)) return;
  if (neural_.racing() || audio_.racing()) return;  // the ticks are not seconds either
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

  const double position = audio_.frame_at(neural_.time_of(index) - config_.audio_delay);
  const bool awaited = !audio_.started() || history_.awaits(position);
  // Audio far ahead is never awaited, but its queue must move for a clock reset to be seen.
  if ((awaited || audio_.crowded()) && pull_audio()) return Progress::worked;
  // As in a file, raw audio is followed by silence.
  if (awaited && finished_ && audio_.flush(config_.raw_audio != 0 ? 0 : static_cast<Real>(nan)))
    return Progress::worked;
  if (awaited && !finished_) {
    const double longest_wait = config_.patience - std::min(config_.audio_delay, 0.0);
    const bool overdue =
        neural_.backlog() > longest_wait || neural_.crowded() || audio_quiet_ > longest_wait;
    if (!overdue) return Progress::idle;
    audio_overdue_ = true;
  }
  compare_clocks(history_.holds(position));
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
  const bool worked = neural_.assume_lost(neural_silence() - config_.patience) || pull_audio();
  return worked ? Progress::worked : Progress::idle;
}

template <class Real>
bool Aligner<Real>::pull_audio() noexcept {
  if (!audio_.pull()) return false;
  for (int frame = 0; frame < audio_.fresh(); ++frame) history_.add(audio_.frame(frame));
  audio_quiet_ = 0;
  audio_came_at_ = count_;
  audio_overdue_ = false;
  return true;
}

// Audio that keeps coming, but never for the time that is needed, has not merely stalled.
template <class Real>
void Aligner<Real>::compare_clocks(bool overlap) noexcept {
  const bool coming = static_cast<double>(count_ - audio_came_at_) < recent_audio * rate();
  if (overlap) missed_ = 0;
  if (!overlap && coming && audio_.started()) ++missed_;
  const double longest = longest_miss + std::abs(config_.audio_delay);
  if (static_cast<double>(missed_) > longest * rate()) clocks_apart_ = true;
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
harken_input_report Aligner<Real>::neural_report() const noexcept {
  return neural_.report(neural_.drained() && neural_silence() > config_.patience);
}

template <class Real>
harken_input_report Aligner<Real>::audio_report() const noexcept {
  return audio_.report(audio_.drained() && (audio_overdue_ || audio_quiet_ > config_.patience));
}

template <class Real>
unsigned Aligner<Real>::warnings() const noexcept {
  unsigned found = clocks_apart_ ? HARKEN_WARNING_CLOCKS : 0;
  for (const Feed<Real>* feed : {&neural_, &audio_}) {
    if (feed->refused()) found |= HARKEN_WARNING_REFUSED;
    if (feed->longest_block() > config_.patience / 2) found |= HARKEN_WARNING_LONG_BLOCK;
    if (feed->off_rate()) found |= HARKEN_WARNING_STAMPS;
  }
  return found;
}

template <class Real>
double Aligner<Real>::unpaired() const noexcept {
  return static_cast<double>(unpaired_) / neural_.rate();
}

template class Aligner<float>;
template class Aligner<double>;

}  // namespace harken
