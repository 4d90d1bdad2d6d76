// Time-stamped blocks in, estimates and gains out. The C API and `harken live` both run this.
//
// The threads are the aligner's: one for each feed's `push`, and a worker for all else but
// audio().hear and mixer().mix, which belong to the audio's. Nothing allocates after `create`.
#pragma once

#include <memory>
#include <vector>

#include "engine/aligner.hpp"
#include "engine/audio_path.hpp"
#include "engine/mixer.hpp"
#include "tracker/tracker.hpp"

namespace harken {

struct SessionOptions {
  AlignerOptions aligner;
  double attenuation;         // dB
  double gain_time_constant;  // s
  double mix_rate;            // Hz
  Learning learning;
  AudioPathOptions audio = {};
};

template <class Real>
class Session {
 public:
  // What one step did.
  struct Step {
    bool idle = false;       // nothing, and there is nothing to do until more is pushed
    bool adapted = false;    // the separator has learned
    bool paired = false;     // the aligner holds a new pair
    bool estimated = false;  // there is a new estimate
  };

  // Null if the reader has failed.
  static std::unique_ptr<Session> create(Reader& model, const SessionOptions& options);

  Session(std::unique_ptr<Aligner<Real>> aligner, Tracker<Real> tracker,
          const SessionOptions& options, bool decodes_inputs);
  Session(const Session&) = delete;
  Session& operator=(const Session&) = delete;

  Aligner<Real>& aligner() noexcept { return *aligner_; }
  const Tracker<Real>& tracker() const noexcept { return tracker_; }
  Mixer& mixer() noexcept { return mixer_; }
  AudioPath<Real>& audio() noexcept { return audio_; }

  // From any thread.
  void set_attenuation(double decibels) noexcept;
  void set_bypass(bool bypass) noexcept;

  // One hop of the separator if it has one waiting. Otherwise one step of the aligner, and of the
  // tracker if that gives a pair.
  Step step() noexcept;

  // After the last pair: completes the next pending estimate. False when there is none.
  bool drain() noexcept;

  // A bounded number of steps, which end with the first that closes a window or adapts the
  // separator. Once the aligner has finished and is idle, it drains. `ready` means that there is a
  // new estimate.
  Progress poll() noexcept;

  // The last estimate: its record, the end of its window on both clocks, and the gains.
  const Record& record() const noexcept { return tracker_.record(); }
  double time() const noexcept;
  double host_time() const noexcept { return aligner_->time_of(time() * aligner_->rate()); }
  const double* gains() const noexcept { return window_gains_.gains(); }

  // Seconds of later signal that an estimate waits for, front end included.
  double latency() const noexcept { return aligner_->latency() + tracker_.latency(); }

  // What is wrong with a channel of the neural input: now, or the `latest` that ever was.
  Fault fault(int input, bool latest = false) const noexcept;

  void reset() noexcept;

 private:
  void steer() noexcept;

  std::unique_ptr<Aligner<Real>> aligner_;
  Tracker<Real> tracker_;
  Mixer mixer_;         // steps with the audio
  Mixer window_gains_;  // steps with the estimates
  AudioPath<Real> audio_;
  bool decodes_inputs_;  // rather than components that the front end makes of them
};

}  // namespace harken
