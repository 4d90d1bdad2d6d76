#include "engine/engine.hpp"

#include <algorithm>
#include <limits>
#include <numeric>
#include <utility>

#include "engine/warnings.hpp"
#include "model/limits.hpp"
#include "model/snapshot.hpp"
#include "tracker/tracker.hpp"

namespace harken {
namespace {

constexpr int steps_per_poll = 32;  // harken.h promises this number
constexpr double jaw_seconds = 0.4;
constexpr double own_voice_delay = 0.1;  // s

bool changes_delay(const Model& model, const Config& config) {
  std::string error;
  Reader reader(model, "", error);
  return config.audio_delay != default_config(reader).audio_delay;
}

template <class Real>
class EngineIn final : public Engine {
 public:
  EngineIn(const Config& config, std::unique_ptr<Aligner<Real>> aligner, Tracker<Real> tracker,
           bool decodes_inputs)
      : Engine(config, aligner->neural_feed(), aligner->audio_feed(), aligner->rate(),
               tracker.scorer().window(), tracker.has_decoder()),
        aligner_(std::move(aligner)),
        tracker_(std::move(tracker)),
        decodes_inputs_(decodes_inputs),
        no_envelopes_(aligner_->speech(), std::numeric_limits<Real>::quiet_NaN()),
        pushed_(config.talkers),
        summed_(config.talkers),
        electrodes_(config.channels),
        silent_(config.talkers) {
    if (audio().room()) note({});
    describe(tracker_.record());
  }

  Step step() noexcept override {
    const bool scores_are_due =
        tracker_.overdue() || (tracker_.awaits_scores() && scores().size() > 0);
    const Step done = scores_are_due ? take_scores() : take_signals();
    if (done.estimated) {
      const double time = static_cast<double>(tracker_.count()) * tracker_.scorer().window();
      publish(tracker_.record(), time, aligner_->time_of(time * aligner_->rate()));
    }
    return done;
  }

  void tick(double now) noexcept override { aligner_->tick(now); }
  void finish() noexcept override { aligner_->finish(); }

  Format format() const noexcept override {
    return {aligner_->rate(), aligner_->channels(), tracker_.latency()};
  }

  double last_pair(double* neural, double* envelopes) const noexcept override {
    return aligner_->last_pair(neural, envelopes);
  }

  const harken_report& report() noexcept override {
    const Scorer<Real>& scorer = tracker_.scorer();
    neural_report_ = aligner_->neural_report();
    audio_report_ = aligner_->audio_report();
    report_.neural = &neural_report_;
    report_.audio = &audio_report_;
    report_.unpaired = aligner_->unpaired();
    report_.latency = aligner_->latency() + tracker_.latency();
    report_.sound_latency = audio().latency();
    report_.off_scale = scorer.conditioner().off_scale();
    report_.unheeded = scorer.monitor().inattention();
    report_.warnings = aligner_->warnings();
    // Speech that was never paired is no fault of its cable, and a separator's outputs have none.
    const bool paired = report_.warnings == 0;
    for (int talker = 0; talker < scorer.talkers(); ++talker) {
      silent_[talker] = paired && !audio().room() && scorer.monitor().silent(talker) ? 1 : 0;
    }
    report_.silent = silent_.data();
    report_.warnings |= warnings_of(scorer);
    report_electrodes();
    return report_;
  }

  Fault last_fault(int channel) const noexcept override { return fault(channel, /*ever=*/true); }

  Model snapshot(const Model& model) const override {
    Model start = model;
    if (changes_delay(model, config())) set_audio_delay(start, config().audio_delay);
    return with_learned(std::move(start), tracker_.learned());
  }

  void reset() noexcept override {
    aligner_->reset();
    tracker_.reset();
    blanking_ = 0;
    asked_ = false;
    reset_sound();
  }

 private:
  Step take_signals() noexcept {
    Step done;
    const std::int64_t scored = tracker_.scorer().scored();
    const Progress progress = aligner_->step();
    done.paired = progress == Progress::ready;
    if (done.paired) {
      done.estimated = track_pair();
    } else if (progress == Progress::idle) {
      done.estimated = aligner_->finished() && tracker_.drain();
      done.idle = !done.estimated && !tracker_.overdue();
    }
    done.scored = tracker_.scorer().scored() != scored;
    return done;
  }

  // A window whose scores have not come asks for them once, and then goes on without.
  Step take_scores() noexcept {
    Step done;
    done.asking = asked_ = scores().size() == 0 && !asked_;
    if (done.asking) return done;
    summed_.setZero();
    for (std::size_t left = scores().size(); left > 0; --left) {
      scores().pop(pushed_);
      summed_ += pushed_.template cast<Real>();
    }
    done.estimated = tracker_.give(summed_.data());
    return done;
  }

  // The jaw spoils the neural data while the wearer speaks, and for a moment after. The tracker
  // takes envelopes of NaN for no data, and blames no electrode.
  bool track_pair() noexcept {
    if (Room* room = audio().room()) {
      // The sound has come this much further, which makes up for the detector's delay.
      const double ahead = std::min(aligner_->audio_feed().latency(), own_voice_delay);
      const RoomState& state = room->log.at(aligner_->last_time() - config().audio_delay + ahead);
      note(state);
      policy().observe(aligner_->envelopes(), state);
      blanking_ = state.own_voice ? jaw_seconds : blanking_ - 1 / aligner_->rate();
    }
    const bool blank = blanking_ > 0;
    const bool estimated =
        tracker_.step(aligner_->neural(), blank ? no_envelopes_.data() : aligner_->envelopes());
    if (blank || tracker_.scorer().monitor().has_data()) audio().mixer().gains().feed_watchdog();
    return estimated;
  }

  void note(const RoomState& state) noexcept {
    tracker_.note(Output::present, state.present.data());
    tracker_.note(Output::own_voice, &state.own_voice);
  }

  Fault fault(int channel, bool ever) const noexcept {
    // The front end knows why a channel is gone, where the decoder only finds no data.
    if (const Faults* raw = aligner_->neural_feed().faults()) {
      const Fault found = ever ? raw->last(channel) : raw->now(channel);
      if (found != Fault::none || !decodes_inputs_) return found;
    }
    const Conditioner<Real>& conditioner = tracker_.scorer().conditioner();
    return ever ? conditioner.last_fault(channel) : conditioner.fault(channel);
  }

  void report_electrodes() noexcept {
    static_assert(static_cast<int>(Fault::mains) == HARKEN_ELECTRODE_MAINS);
    const Conditioner<Real>& conditioner = tracker_.scorer().conditioner();
    report_.dead_channels = 0;
    for (int channel = 0; channel < conditioner.channels(); ++channel) {
      const Fault last = conditioner.last_fault(channel);
      const bool dead = last == Fault::no_data || last == Fault::flat || last == Fault::railed;
      report_.dead_channels += dead ? 1 : 0;
    }
    report_.channels = config().channels;
    for (int channel = 0; channel < report_.channels; ++channel) {
      electrodes_[channel] = static_cast<int>(fault(channel, /*ever=*/false));
    }
    report_.electrodes = electrodes_.data();
  }

  std::unique_ptr<Aligner<Real>> aligner_;
  Tracker<Real> tracker_;
  bool decodes_inputs_;  // rather than components that the front end makes of them
  std::vector<Real> no_envelopes_;
  double blanking_ = 0;  // seconds for which the neural data are still passed over
  Eigen::ArrayXd pushed_;
  Eigen::Array<Real, Eigen::Dynamic, 1> summed_;
  bool asked_ = false;

  harken_report report_{};
  harken_input_report neural_report_{};
  harken_input_report audio_report_{};
  std::vector<int> electrodes_;
  std::vector<int> silent_;
};

template <class Real>
std::unique_ptr<Engine> create_in(Reader& model, const Config& config) {
  auto aligner = Aligner<Real>::create(model, config);
  if (!aligner) return nullptr;
  const int channels = aligner->channels();
  if (model.has("decoder.n_channels_")) {
    const int wanted = model.integer("decoder.n_channels_", 1, limits::channels);
    if (wanted != channels) {
      model.fail("channels must be the model's " + to_text(wanted) + ", found " +
                 to_text(channels) + ": push NaN for any that is missing");
    }
  }
  Input input{aligner->rate(), aligner->talkers(), channels, std::vector<int>(channels)};
  input.predictors = aligner->speech() / aligner->talkers() - 1;
  std::iota(input.sources.begin(), input.sources.end(), 0);
  const bool by_habit = config.learn == HARKEN_LEARN_BY_HABIT;
  auto tracker = Tracker<Real>::create(model, input, by_habit ? Learning() : config.learn > 0);
  if (!tracker) return nullptr;
  return std::make_unique<EngineIn<Real>>(config, std::move(aligner), std::move(*tracker),
                                          !model.has("frontend.n_sensors_"));
}

}  // namespace

std::unique_ptr<Engine> Engine::create(const Model& model, const Config& config,
                                       std::string& error) {
  Reader reader(model, "", error);
  const Config resolved = resolve(reader, config);
  if (resolved.microphones != 0) {
    const std::string problem = separator_options(resolved).problem();
    if (!problem.empty()) reader.fail(problem);
  }
  if (!reader.ok()) return nullptr;
  const auto create = resolved.single_precision != 0 ? create_in<float> : create_in<double>;
  if (!changes_delay(model, resolved)) return create(reader, resolved);
  Model changed = model;
  set_audio_delay(changed, resolved.audio_delay);
  Reader changed_reader(changed, "", error);
  return create(changed_reader, resolved);
}

Engine::Engine(const Config& config, Inlet& neural, Inlet& audio, double rate, double window,
               bool has_decoder)
    : config_(config),
      neural_inlet_(neural),
      audio_inlet_(audio),
      audio_(config, audio),
      policy_(config.talkers, rate, window),
      scores_(config.talkers, !has_decoder),
      record_(config.talkers),
      window_gains_(config, 1 / window) {}

void Engine::set_attenuation(double decibels) noexcept {
  audio_.mixer().gains().set_attenuation(decibels);
  window_gains_.set_attenuation(decibels);
}

void Engine::set_bypass(bool bypass) noexcept {
  audio_.mixer().gains().set_bypass(bypass);
  window_gains_.set_bypass(bypass);
}

Progress Engine::poll() noexcept {
  for (int steps = 0; steps < steps_per_poll; ++steps) {
    const Step done = step();
    if (done.estimated) return Progress::ready;
    if (done.idle) return Progress::idle;
    if (done.scored) break;
  }
  return Progress::worked;
}

void Engine::describe(const Record& tracked) noexcept {
  record_ = tracked;
  policy_.describe(record_);
}

void Engine::publish(const Record& tracked, double time, double host_time) noexcept {
  record_ = tracked;
  policy_.complete(record_);
  const Record& last = record_;
  audio_.mixer().gains().steer(last);
  estimate_.gain = window_gains_.follow(last);
  estimate_.time = time;
  estimate_.host_time = host_time;
  estimate_.talkers = last.talkers();
  estimate_.probability = last[Output::probability];
  estimate_.lower = last[Output::lower];
  estimate_.upper = last[Output::upper];
  estimate_.talker = decide(estimate_.probability, estimate_.lower, estimate_.talkers);
  estimate_.scores = last[Output::scores];
  estimate_.listening = last[Output::listening];
  estimate_.quality = last[Output::quality];
  estimate_.speaking = last[Output::speaking];
  estimate_.delay = last[Output::delay];
  estimate_.present = last[Output::present];
  estimate_.own_voice = last[Output::own_voice];
  estimate_.conversation = last[Output::conversation];
  estimate_.followed = last[Output::followed];
  estimate_.engaged = last[Output::engaged];
}

void Engine::reset_sound() noexcept {
  audio_.reset();
  policy_.reset();
  scores_.clear();
  window_gains_.reset();
}

}  // namespace harken
