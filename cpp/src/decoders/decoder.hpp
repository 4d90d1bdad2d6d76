// What a decoder implements. `Scorer` prepares its input and counts its windows.
#pragma once

#include <memory>
#include <optional>
#include <string>

#include "decoders/record.hpp"
#include "model/model.hpp"

namespace harken {

// Whether a stream learns as it runs. Empty leaves that to the model.
using Learning = std::optional<bool>;

// The signals as a decoder receives them.
struct Layout {
  int channels;
  int talkers;
  double rate;    // Hz
  double window;  // s; it need not be a whole number of samples
  Learning learning = {};
  int predictors = 0;  // of each talker, which follow the envelopes as predictors.hpp describes
};

template <class Real>
class Decoder {
 public:
  virtual ~Decoder() = default;

  // Samples past a window's end that must be added before the window is scored.
  virtual int lookahead() const noexcept = 0;

  // One sample. Neural values are free of offsets, and NaN where a channel has no data. Envelopes
  // are finite, in the caller's unit, and may be negative.
  virtual void add(const Real* neural, const Real* envelopes) noexcept = 0;

  // Closes a window and writes one finite score per talker. Equal scores mean no evidence.
  virtual void score(Real* scores) noexcept = 0;

  // Writes what else it can tell about the window just scored. It is also called before the first
  // sample, to find out which outputs there will be.
  virtual void describe(Record& /*record*/) const noexcept {}

  virtual bool learns() const noexcept { return false; }

  // For a decoder that learns, after each `add`: the share of usable channels in that sample, and
  // 1 or 0 for each talker, by whether they are speaking.
  virtual void learn(double /*quality*/, const double* /*speaking*/) noexcept {}

  // Whether it has found sound that leaks into the electrodes.
  virtual bool leaking() const noexcept { return false; }

  // Sets the entries under `prefix` that it has learned as it ran. This allocates.
  virtual void write(Model& /*model*/, const std::string& /*prefix*/) const {}

  virtual void reset() noexcept = 0;
};

// The decoder that the model's `kind` names; null if the reader has failed.
template <class Real>
std::unique_ptr<Decoder<Real>> make_decoder(Reader& reader, const Layout& layout);

}  // namespace harken
