// Correlates filtered neural data with each talker's filtered envelope, window by window.
//
// Both are band-passed alike, so the filter's delay cancels. A pair is one filter for each side.
// Least squares has one pair, whose envelope filter is the identity (Heintz et al., eq. 19).
// CCA has several (eq. 20), and its score is a weighted sum of their correlations.
// If the model has Predictors, they take the envelope's place as that filter's inputs.
#pragma once

#include <algorithm>
#include <memory>
#include <vector>

#include "decoders/decoder.hpp"
#include "decoders/predictors.hpp"
#include "signal/biquads.hpp"
#include "signal/channel_filler.hpp"
#include "signal/fir.hpp"

namespace harken {

// The band-pass that the setting `band` (low, high in hertz) describes.
std::vector<Biquad> read_band(Reader& reader, double rate);

template <class Real>
class Correlator final : public Decoder<Real> {
 public:
  struct Filters {
    std::vector<Real> neural;    // (lags, channels, pairs): from now on into the future
    std::vector<Real> envelope;  // (lags, inputs, pairs): from now back into the past
    std::vector<Real> mixture;   // (pairs): each correlation's weight in the score
  };

  static constexpr int most_lags = 1024;
  static constexpr int most_pairs = 64;

  // Reads `band` and precision_ (channels, channels). Null if the reader has failed.
  static std::unique_ptr<Correlator> create(Reader& reader, const Layout& layout,
                                            const Filters& filters);

  Correlator(const std::vector<Biquad>& band, ChannelFiller<Real> filler, Predictors predictors,
             const Layout& layout, const Filters& filters);

  int lookahead() const noexcept override { return backward_.taps() - 1; }
  void add(const Real* neural, const Real* envelopes) noexcept override;
  void score(Real* scores) noexcept override;
  void reset() noexcept override;

  int pairs() const noexcept { return backward_.outputs(); }

  // Pearson's correlation over the window so far. It is 0 for a silent talker, and scaled down
  // where part of the window had no data, so that its noise stays the same.
  double correlation(int talker, int pair) const noexcept;

 private:
  struct Sums {
    double x = 0, y = 0, xx = 0, yy = 0, xy = 0;
  };
  struct Talker {
    Fir<Real> forward;
    std::vector<Sums> sums;  // (pairs)
    Real last = 0;
    int ringing = 0;  // samples for which the envelope's last change is still in `forward`
    bool heard = false;
  };

  int inputs() const noexcept { return std::max(predictors_.count(), 1); }
  void open_window() noexcept;

  Predictors predictors_;
  Biquads<Real> neural_band_;
  Biquads<Real> envelope_band_;
  ChannelFiller<Real> filler_;
  Fir<Real> backward_;
  std::vector<Real> mixture_;
  std::vector<Talker> talkers_;
  std::vector<Real> neural_;
  std::vector<Real> features_;   // (talkers, inputs)
  std::vector<Real> envelopes_;  // the same, band-passed
  int unbroken_ = 0;             // samples since the last gap, up to the backward filter's length
  int lead_in_;                  // samples to come before the first window starts
  double used_ = 0;              // samples of this window that had data
  double elapsed_ = 0;
};

}  // namespace harken
