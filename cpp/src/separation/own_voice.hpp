// Detects the wearer's own voice, without enrolment.
//
// The mouth is near and midway between the ears. So its sound has the same phase at both, with
// hardly any of the room's echoes, and it is louder than anybody else. "Anybody else" is a high
// quantile of the level in frames that are not so dry. A loud talker straight ahead brings echoes,
// and so raises that bar for themselves. Phases alone are compared, because two microphones never
// have quite the same gain. Only the constructor allocates.
#pragma once

#include "separation/spectrum.hpp"

namespace harken {

class OwnVoiceDetector {
 public:
  explicit OwnVoiceDetector(const SeparatorLayout& layout);

  void update(const Spectrum& spectrum) noexcept;

  // The wearer speaks, or did so a moment ago.
  bool speaking() const noexcept;

  // Their echoes, or their softer sounds, may still be heard.
  bool echoing() const noexcept;

  // They speak, and this is no pause between their words in which others could be heard.
  bool masking() const noexcept;

  // Decibels of what is in phase at the ears.
  float level() const noexcept;

  void reset() noexcept;

 private:
  int first_bin_;
  float hop_seconds_;
  float step_;
  Bins product_;    // scratch: the ears' magnitudes multiplied
  Bins agreement_;  // and that times the cosine of the phase between them

  float in_phase_ = 0;  // running means of power
  float out_of_phase_ = 0;
  float others_ = 0;      // dB
  float seconds_ = 0;     // of sound so far, until it has settled
  float since_ = 0;       // seconds since the wearer was heard
  float since_loud_ = 0;  // and since they were heard over the others, and far over them
  float since_sure_ = 0;
};

}  // namespace harken
