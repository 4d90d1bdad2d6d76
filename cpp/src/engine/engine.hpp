// All that lies between a host's buffers: clocks, queues, the separator, the tracker, the policy,
// the gains and the output stage. The C API, Python's Remixer and the commands are fronts for this.
//
//   audio thread:   engine.audio().hear(sound, frames, time, ears);
//   neural thread:  engine.neural_inlet().push(samples, frames, time);
//   sensor thread:  engine.audio().room()->yaw.push(degrees, time);
//   worker:         while (engine.poll() != Progress::idle) { ... engine.estimate() ... }
//
// The setters may run on any thread, and all else belongs to the worker. None of them waits, and
// only `create` and `snapshot` allocate.
#pragma once

#include <memory>
#include <vector>

#include "decoders/record.hpp"
#include "electrodes/faults.hpp"
#include "engine/aligner.hpp"
#include "engine/audio_path.hpp"
#include "engine/config.hpp"
#include "policy/policy.hpp"

namespace harken {

// The subclass in engine.cpp holds what depends on the precision.
class Engine {
 public:
  // What one step did.
  struct Step {
    bool idle = false;       // nothing, and there is nothing to do until more is pushed
    bool paired = false;     // there is a new pair of prepared samples
    bool scored = false;     // a window has closed
    bool estimated = false;  // there is a new estimate
    bool asking = false;     // the next step takes a window's scores from outside, if there are any
  };

  // Null, with the cause in `error`, if the configuration does not suit the model.
  static std::unique_ptr<Engine> create(const Model& model, const Config& config,
                                        std::string& error);

  Engine(const Engine&) = delete;
  Engine& operator=(const Engine&) = delete;
  virtual ~Engine() = default;

  // As resolved.
  const Config& config() const noexcept { return config_; }

  AudioPath& audio() noexcept { return audio_; }
  Policy& policy() noexcept { return policy_; }
  EvidenceQueue& scores() noexcept { return scores_; }  // of a decoder outside; they add up
  Inlet& neural_inlet() noexcept { return neural_inlet_; }
  Inlet& audio_inlet() noexcept { return audio_inlet_; }  // for audio that is only tracked

  void set_attenuation(double decibels) noexcept;
  void set_bypass(bool bypass) noexcept;
  void set_volume(double decibels) noexcept { audio_.mixer().stage().set_volume(decibels); }
  void set_mute(bool mute) noexcept { audio_.mixer().stage().set_mute(mute); }

  // One step of the aligner, and of the tracker if that gives a pair. After `finish`, the estimates
  // that are pending come last.
  virtual Step step() noexcept = 0;

  // A bounded number of steps, which end with the first that closes a window. `ready` means that
  // there is a new estimate.
  Progress poll() noexcept;

  virtual void tick(double now) noexcept = 0;
  virtual void finish() noexcept = 0;

  // The last estimate, and all of its outputs by name.
  const harken_estimate& estimate() const noexcept { return estimate_; }
  const Record& record() const noexcept { return record_; }

  // The prepared signals: their format, and the last pair with its time on the host's clock.
  struct Format {
    double rate;
    int channels;
    double tracker_latency;  // seconds of them past a window's end that its estimate depends on
  };
  virtual Format format() const noexcept = 0;
  virtual double last_pair(double* neural, double* envelopes) const noexcept = 0;

  // It lasts until the next call.
  virtual const harken_report& report() noexcept = 0;

  // The latest fault that a channel of the neural input has ever had.
  virtual Fault last_fault(int channel) const noexcept = 0;

  // The `model` that it was made from, with all that it has learned and the audio delay in use.
  virtual Model snapshot(const Model& model) const = 0;

  // Only while no other thread is at work.
  virtual void reset() noexcept = 0;

 protected:
  Engine(const Config& config, Inlet& neural, Inlet& audio, double rate, double window,
         bool has_decoder);

  // Takes a tracker's record that only shows which outputs there will be.
  void describe(const Record& tracked) noexcept;

  // Steers the gains by the tracker's estimate, whose window ends at these times.
  void publish(const Record& tracked, double time, double host_time) noexcept;

  void reset_sound() noexcept;

 private:
  Config config_;
  Inlet& neural_inlet_;
  Inlet& audio_inlet_;
  AudioPath audio_;
  Policy policy_;
  EvidenceQueue scores_;
  Record record_;
  TalkerGains window_gains_;  // step with the estimates, for a host that does its own mixing
  harken_estimate estimate_{};
};

}  // namespace harken
