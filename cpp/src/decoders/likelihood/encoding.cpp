#include "decoders/likelihood/encoding.hpp"

#include <algorithm>

#include "decoders/predictors.hpp"
#include "speech/speech_features.hpp"

namespace harken {

template <class Real>
Encoding<Real> Encoding<Real>::read(Reader& reader) {
  const std::vector<int> taps{reader.extent("whitening_", 0, 1, 1024),
                              reader.extent("whitening_", 1, 1, 256),
                              reader.extent("whitening_", 2, 1, 256)};
  const std::vector<int> lags{reader.extent("response_", 0, 1, 1024),
                              SpeechFeatures::count + Predictors::count_in(reader), taps.back()};
  Encoding encoding{reader.array<Real>("whitening_", taps), reader.array<Real>("response_", lags),
                    reader.array<Real>("ignored_response_", lags),
                    reader.has("amplitude_") ? reader.number("amplitude_", 0, 10) : 1,
                    reader.number("noise_", 1e-30, 1e30)};
  // In double, so that float gets the same filter here as from the learner.
  const auto attended = reader.array<double>("response_", lags);
  const auto ignored = reader.array<double>("ignored_response_", lags);
  if (!reader.ok()) return encoding;
  std::transform(attended.begin(), attended.end(), ignored.begin(), encoding.attention.begin(),
                 [](double all, double part) { return static_cast<Real>(all - part); });
  return encoding;
}

template struct Encoding<float>;
template struct Encoding<double>;

}  // namespace harken
