#include "engine/engine.hpp"

#include <numeric>
#include <utility>

#include "model/limits.hpp"

namespace harken {
namespace {

constexpr int steps_per_poll = 32;  // harken.h promises this number

}  // namespace

template <class Real>
std::unique_ptr<Session<Real>> Session<Real>::create(Reader& model, const SessionOptions& options) {
  if (options.audio.separator) {
    const std::string problem = options.audio.separator->problem();
    if (!problem.empty()) model.fail(problem);
  }
  model.within("mix_channels", options.audio.channels, 1, limits::mix_channels);
  auto aligner = Aligner<Real>::create(model, options.aligner);
  model.within("attenuation", options.attenuation, 0, limits::attenuation);
  model.within("gain_time_constant", options.gain_time_constant, 0.001, 3600);
  model.within("mix_rate", options.mix_rate, limits::lowest_rate, limits::highest_rate);
  if (!model.ok()) return nullptr;

  const int channels = aligner->channels();
  if (model.has("decoder.n_channels_")) {
    const int wanted = model.integer("decoder.n_channels_", 1, limits::channels);
    if (wanted != channels) {
      model.fail("channels must be the model's " + to_text(wanted) + ", found " +
                 to_text(channels) + ": push NaN for any that is missing");
    }
  }
  Input input{aligner->rate(), aligner->talkers(), channels, std::vector<int>(channels)};
  std::iota(input.sources.begin(), input.sources.end(), 0);
  auto tracker = Tracker<Real>::create(model, input, options.learning);
  if (!tracker) return nullptr;
  return std::make_unique<Session>(std::move(aligner), std::move(*tracker), options,
                                   !model.has("frontend.n_sensors_"));
}

template <class Real>
Session<Real>::Session(std::unique_ptr<Aligner<Real>> aligner, Tracker<Real> tracker,
                       const SessionOptions& options, bool decodes_inputs)
    : aligner_(std::move(aligner)),
      tracker_(std::move(tracker)),
      mixer_(aligner_->talkers(), options.attenuation, options.gain_time_constant, options.mix_rate,
             /*watchdog=*/true),
      window_gains_(aligner_->talkers(), options.attenuation, options.gain_time_constant,
                    1 / tracker_.scorer().window()),
      audio_(aligner_->audio_feed(), mixer_, options.audio),
      decodes_inputs_(decodes_inputs) {}

template <class Real>
void Session<Real>::set_attenuation(double decibels) noexcept {
  mixer_.set_attenuation(decibels);
  window_gains_.set_attenuation(decibels);
}

template <class Real>
void Session<Real>::set_bypass(bool bypass) noexcept {
  mixer_.set_bypass(bypass);
  window_gains_.set_bypass(bypass);
}

template <class Real>
void Session<Real>::reset() noexcept {
  aligner_->reset();
  tracker_.reset();
  mixer_.reset();
  window_gains_.reset();
  if (Separator* separator = audio_.separator()) separator->reset();
}

template <class Real>
typename Session<Real>::Step Session<Real>::step() noexcept {
  Step done;
  done.adapted = audio_.separator() != nullptr && audio_.separator()->adapt();
  if (done.adapted) return done;
  const Progress progress = aligner_->step();
  done.idle = progress == Progress::idle;
  done.paired = progress == Progress::ready;
  done.estimated = done.paired && tracker_.step(aligner_->neural(), aligner_->envelopes());
  if (done.paired && tracker_.scorer().monitor().has_data()) mixer_.vouch();
  if (done.estimated) steer();
  return done;
}

template <class Real>
bool Session<Real>::drain() noexcept {
  const bool estimated = tracker_.drain();
  if (estimated) steer();
  return estimated;
}

template <class Real>
Progress Session<Real>::poll() noexcept {
  const std::int64_t scored = tracker_.scorer().scored();
  for (int steps = 0; steps < steps_per_poll && tracker_.scorer().scored() == scored; ++steps) {
    const Step done = step();
    if (done.estimated) return Progress::ready;
    if (done.adapted) break;
    if (done.idle) return aligner_->finished() && drain() ? Progress::ready : Progress::idle;
  }
  return Progress::worked;
}

template <class Real>
double Session<Real>::time() const noexcept {
  return static_cast<double>(tracker_.count()) * tracker_.scorer().window();
}

template <class Real>
Fault Session<Real>::fault(int input, bool latest) const noexcept {
  // The front end knows why a channel is gone, where the decoder only finds no data.
  if (const Faults* raw = aligner_->neural_feed().faults()) {
    const Fault found = latest ? raw->last(input) : raw->now(input);
    if (found != Fault::none || !decodes_inputs_) return found;
  }
  const Conditioner<Real>& conditioner = tracker_.scorer().conditioner();
  return latest ? conditioner.last_fault(input) : conditioner.fault(input);
}

template <class Real>
void Session<Real>::steer() noexcept {
  mixer_.steer(record());
  window_gains_.steer(record());
  window_gains_.step();
}

template class Session<float>;
template class Session<double>;

}  // namespace harken
