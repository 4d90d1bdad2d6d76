// Prepared signals in, one record with the scores per window out.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "decoders/decoder.hpp"
#include "decoders/quality_monitor.hpp"
#include "electrodes/conditioner.hpp"

namespace harken {

// A decoder behind its input stage, with the clock that closes its windows. Window k holds the
// samples whose times lie in [k, k + 1) * window, so a window need not be a whole number of them.
template <class Real>
class Scorer {
 public:
  static std::optional<Scorer> create(Reader& decoder, const Input& input, Learning learning = {});

  // Takes one sample. True if that completes a window; one sample never completes two.
  bool step(const Real* neural, const Real* envelopes) noexcept;

  // After the last sample: scores the next window that the input covered but that was waiting for
  // later samples. False when there is none.
  bool drain() noexcept;

  // Of the window scored last.
  const Real* scores() const noexcept { return scores_.data(); }
  const Record& record() const noexcept { return record_; }

  // Sets an output of that record that neither the decoder nor the monitor does.
  template <class Value>
  void note(Output output, const Value* values) noexcept {
    record_.set(output, values);
  }

  std::int64_t scored() const noexcept { return scored_; }
  int talkers() const noexcept { return static_cast<int>(scores_.size()); }
  double window() const noexcept { return window_; }

  // Seconds past a window's end that its scores depend on.
  double latency() const noexcept;

  // How many whole windows the input will have covered after `frames` more samples.
  std::int64_t covered(std::int64_t frames = 0) const noexcept;

  const Conditioner<Real>& conditioner() const noexcept { return conditioner_; }
  const QualityMonitor& monitor() const noexcept { return monitor_; }
  Decoder<Real>& decoder() noexcept { return *decoder_; }
  const Decoder<Real>& decoder() const noexcept { return *decoder_; }

  void reset() noexcept;

 private:
  Scorer(Conditioner<Real> conditioner, std::unique_ptr<Decoder<Real>> decoder, const Input& input,
         double window);

  bool advance(const Real* neural, const Real* envelopes) noexcept;
  void describe() noexcept;
  std::int64_t next_deadline() const noexcept;

  Conditioner<Real> conditioner_;
  std::unique_ptr<Decoder<Real>> decoder_;
  double input_rate_;
  double window_;
  std::vector<Real> scores_;
  QualityMonitor monitor_;
  Record record_;

  std::int64_t pushed_ = 0;    // samples at the input's rate
  std::int64_t added_ = 0;     // samples at the decoder's rate
  std::int64_t scored_ = 0;    // windows
  std::int64_t deadline_ = 0;  // the value of added_ that closes the next window
};

}  // namespace harken
