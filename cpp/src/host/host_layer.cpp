#include "host/host_layer.hpp"

#include <algorithm>
#include <chrono>
#include <cstdio>
#include <utility>

#include "host/sound_card.hpp"
#include "model/writer.hpp"
#include "signal/flush_denormals.hpp"

namespace harken {
namespace {

constexpr double work_interval = 0.01;  // s
constexpr double save_interval = 60;

// A view that starts at a later frame.
template <class View>
struct Later {
  using Value = typename View::Value;

  Value& operator()(std::size_t frame, int channel) const noexcept {
    return view(first + frame, channel);
  }

  View view;
  std::size_t first;
};

// Any amplifier that the model would accept serves, since none of its data will come.
Config without_amplifier(Reader& model, Config config) {
  config.raw_neural = 1;
  config.neural_rate = 250;
  config.channels = model.has("decoder.n_channels_") || model.has("frontend.n_sensors_") ? 0 : 8;
  if (config.learn != HARKEN_LEARN_ON) config.learn = HARKEN_LEARN_OFF;
  return config;
}

}  // namespace

std::unique_ptr<HostLayer> HostLayer::create(const Model& model, Config config,
                                             const harken_host_setup& setup, std::string& error) {
  Reader reader(model, "", error);
  config.raw_audio = 1;
  config.mix_rate = 0;
  reader.within("talkers", config.talkers, 1, HARKEN_HOST_MOST_TALKERS);
  if (setup.on_talkers != nullptr && config.microphones == 0) {
    reader.fail("on_talkers needs microphones to separate");
  }
  auto stand_in = Engine::create(model, without_amplifier(reader, config), error);
  if (!stand_in) return nullptr;
  auto host = std::make_unique<HostLayer>(model, config, setup, std::move(stand_in));
  if (host->saver_) error = host->saver_->check();
  if (!error.empty()) return nullptr;
  if (setup.offline != 0) return host;
  host->repeat(work_interval, &HostLayer::work);
  // A slow disk must not hold up the worker.
  if (host->saver_) host->repeat(save_interval, &HostLayer::save_or_tell);
  return host;
}

HostLayer::HostLayer(Model model, const Config& config, const harken_host_setup& setup,
                     std::unique_ptr<Engine> stand_in)
    : model_(std::move(model)),
      config_(config),
      setup_(setup),
      controls_{config.attenuation, config.volume},
      stand_in_(std::move(stand_in)),
      handover_(stand_in_->audio().mixer().stage()) {
  if (setup.save != nullptr) saver_.emplace(setup.save);
  if (setup.on_talkers != nullptr) tap_.emplace(setup, config.audio_rate, config.talkers);
  state_.talkers = config.talkers;
  state_.talker = -1;
  std::fill_n(state_.probability, config.talkers, 1.0 / config.talkers);
  std::fill_n(state_.followed, config.talkers, 1.0 / config.talkers);
  std::fill_n(state_.conversation, config.talkers, -1);
  std::fill_n(state_.gain, config.talkers, 1.0);
  published_.write(state_);
}

std::string HostLayer::connect(const harken_amplifier& amplifier) {
  if (connected()) return "an amplifier is connected already";
  std::string error;
  wiring_ = wire(model_, amplifier, error);
  if (!error.empty()) return error;
  Config config = config_;
  config.raw_neural = amplifier.prepared != 0 ? 0 : 1;
  config.neural_rate = amplifier.rate;
  config.channels = static_cast<int>(wiring_.channels.size());
  config.volume = controls_.volume;
  engine_ = Engine::create(wiring_.model, config, error);
  if (!engine_) return error;
  picked_.resize(config.channels);
  for (const std::string& warning : wiring_.warnings) tell(warning);
  handover_.attach(*engine_);
  return "";
}

template <class In, class Out>
void HostLayer::hear(In in, std::size_t frames, double time, Out out) noexcept {
  if (setup_.offline != 0) work();
  for (std::size_t first = 0; first < frames; first += Handover::most_frames) {
    const std::size_t count = std::min(frames - first, Handover::most_frames);
    const double start = time + static_cast<double>(first) / config_.audio_rate;
    // In the cross-fade, both engines obey the host's gains, but only one shows it talkers.
    const auto play = [&](Engine& engine, auto to) {
      engine.set_attenuation(controls_.attenuation);
      engine.set_volume(controls_.volume);
      engine.set_bypass(controls_.bypass);
      const bool shows = tap_ && &engine.audio() == &audio();
      const auto tap = [&](const Separator::Frame& frame, const double* gains) {
        const TalkerTap::Cut cut = tap_ ? tap_->cut(frame, gains) : TalkerTap::Cut{};
        if (shows) tap_->advance(frame, engine.audio().room()->separator);
        return cut;
      };
      engine.audio().hear(Later<In>{in, first}, count, start, to, tap);
    };
    const Later<Out> piece{out, first};
    handover_.render(
        count, piece, [&](auto interim) { play(*stand_in_, interim); },
        [&](Engine& engine) { play(engine, piece); });
  }
}

template void HostLayer::hear(Interleaved<const float>, std::size_t, double,
                              Interleaved<float>) noexcept;
template void HostLayer::hear(Planar<const float>, std::size_t, double, Planar<float>) noexcept;

template <class Change>
void HostLayer::update_state(Change change) {
  const std::lock_guard lock(telling_);
  change(state_);
  published_.write(state_);
}

void HostLayer::work() {
  if (!connected()) return;
  const std::lock_guard lock(working_);
  const FlushDenormals mode;
  if (setup_.offline == 0) engine_->tick(steady_time());
  for (Progress progress{}; (progress = engine_->poll()) != Progress::idle;) {
    if (progress != Progress::ready) continue;
    const harken_estimate& estimate = engine_->estimate();
    if (engine_->report().neural->stalled == 0) tracked_ = true;
    update_state([&](harken_host_state& state) {
      state.time = estimate.time;
      state.talker = estimate.talker;
      std::copy_n(estimate.probability, estimate.talkers, state.probability);
      std::copy_n(estimate.followed, estimate.talkers, state.followed);
      for (int k = 0; k < estimate.talkers; ++k) {
        state.conversation[k] = static_cast<int>(estimate.conversation[k]);
      }
      state.engaged = *estimate.engaged;
      state.own_voice = estimate.own_voice != nullptr && *estimate.own_voice > 0 ? 1 : 0;
      std::copy_n(estimate.gain, estimate.talkers, state.gain);
    });
    if (setup_.on_estimate != nullptr) setup_.on_estimate(setup_.user, &estimate);
  }
  const harken_report& report = engine_->report();
  update_state([&](harken_host_state& state) {
    state.tracking = report.neural->started != 0 && report.neural->stalled == 0 ? 1 : 0;
    state.warnings = report.warnings;
  });
  for (const std::string& line : messages_.news(report, wiring_, config_.talkers)) tell(line);
}

void HostLayer::tell(const std::string& message) {
  update_state([&](harken_host_state& state) {
    std::snprintf(state.message, sizeof state.message, "%s", message.c_str());
    if (setup_.on_message != nullptr) {
      setup_.on_message(setup_.user, message.c_str());
    } else {
      std::fprintf(stderr, "harken: %s\n", message.c_str());
    }
  });
}

std::string HostLayer::save() {
  if (!saver_ || !tracked_) return "";
  const std::lock_guard saving(saving_);
  std::unique_lock working(working_);
  Model snapshot = engine_->snapshot(wiring_.model);
  working.unlock();
  return saver_->write(write_model(std::move(snapshot)));
}

void HostLayer::save_or_tell() {
  if (state().tracking == 0) return;
  const std::string error = save();
  if (!error.empty()) tell(error);
}

std::string HostLayer::finish() {
  if (std::exchange(finished_, true)) return "";
  stop_threads();
  if (!connected()) return "";
  engine_->finish();
  work();
  return save();
}

void HostLayer::repeat(double seconds, void (HostLayer::*task)()) {
  threads_.emplace_back([this, seconds, task] {
    const std::chrono::duration<double> interval(seconds);
    std::unique_lock lock(sleeping_);
    while (!alarm_.wait_for(lock, interval, [&] { return stopping_; })) {
      lock.unlock();
      (this->*task)();
      lock.lock();
    }
  });
}

void HostLayer::stop_threads() noexcept {
  {
    const std::lock_guard lock(sleeping_);
    stopping_ = true;
  }
  alarm_.notify_all();
  for (std::thread& thread : threads_) thread.join();
  threads_.clear();
}

}  // namespace harken
