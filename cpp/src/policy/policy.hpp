// From the tracker's estimate, which is of single talkers and from the EEG alone, to the
// conversation that the listener follows:
//
//   voice activity -> Conversations ----------+
//   own voice, directions -> Behaviour -------+-> CueFusion -> followed, engaged
//   a host's evidence, the tracker's scores --+
//
// Nothing flows back to the tracker, so no cue reaches its accuracy or its learning. For talkers
// who come apart and take no turns, with no host's evidence, `followed` is its `probability`.
//
// `push_evidence` may have a thread of its own. Only the constructor allocates.
#pragma once

#include <Eigen/Core>

#include "decoders/record.hpp"
#include "policy/behaviour.hpp"
#include "policy/cue_fusion.hpp"
#include "policy/evidence_queue.hpp"

namespace harken {

class Policy {
 public:
  // Samples come at `rate`, and estimates every `window` seconds.
  Policy(int talkers, double rate, double window);

  // A log-likelihood for each talker, which counts once, at the next estimate. False if too many
  // are waiting.
  bool push_evidence(const double* values) noexcept { return pushed_.push(values); }

  // With microphones, each sample of the separated talkers' envelopes.
  template <class Real>
  void observe(const Real* envelopes, const RoomState& room) noexcept {
    for (int talker = 0; talker < talkers(); ++talker) {
      const double level = envelopes[talker] > 0 ? envelopes[talker] : 0;  // also for NaN
      levels_[talker] += smoothing_ * (level - levels_[talker]);
    }
    observe_levels(room);
  }

  // Adds `conversation`, `followed` and `engaged` to an estimate.
  void complete(Record& record) noexcept;

  // The same outputs, for a record that only shows which there will be.
  void describe(Record& record) const noexcept;

  void reset() noexcept;

 private:
  int talkers() const noexcept { return conversations_.talkers(); }
  void observe_levels(const RoomState& room) noexcept;
  void follow_turns(const Record& record) noexcept;
  void gather_cues(bool separated) noexcept;
  void infer_evidence(const Record& record) noexcept;
  void follow_listening(double likelihood) noexcept;
  bool followed_is_silent() const noexcept;

  double period_;
  double window_;
  double smoothing_;
  Conversations conversations_;
  Behaviour behaviour_;
  CueFusion fusion_;
  CueFusion cues_alone_;  // which never gets the EEG's evidence
  EvidenceQueue pushed_;

  // By talker.
  Eigen::ArrayXd levels_;
  Eigen::ArrayXd quiet_;  // seconds since they spoke, the wearer's turns left out
  Eigen::ArrayXd active_;
  Eigen::ArrayXd present_;
  Eigen::ArrayXd evidence_;
  Eigen::ArrayXd last_probability_;
  Eigen::ArrayXd numbers_;
  Eigen::ArrayXd followed_;
  Eigen::ArrayXXd cued_;

  bool wearer_spoke_ = false;  // in this window
  double since_evidence_ = 0;  // seconds since the host's last
  double listening_ = 0;
};

}  // namespace harken
