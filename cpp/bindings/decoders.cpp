// The stages of the trained decoders, so that fitting sees the signals that streaming sees.
#include <algorithm>
#include <vector>

#include "decoders/correlation/cca.hpp"
#include "decoders/likelihood/whitener.hpp"
#include "model/limits.hpp"
#include "signal/channel_filler.hpp"
#include "speech/speech_features.hpp"
#include "speech/unit_envelopes.hpp"
#include "support.hpp"

namespace harken::bindings {
namespace {

Array fill_channels(const Array& neural, const Array& precision) {
  const int channels = columns_of(neural, "neural");
  require(rows_of(precision, channels, "precision") == channels, "precision must be square");
  ChannelFiller<double> filler({precision.data(), precision.data() + precision.size()}, channels);
  Array filled({neural.shape(0), neural.shape(1)});
  double* out = filled.mutable_data();
  const py::gil_scoped_release unlocked;
  for (const double* in = neural.data(); in < neural.data() + neural.size(); in += channels) {
    const double* sample = filler.fill(in);
    out = std::copy_n(sample != nullptr ? sample : in, channels, out);
  }
  return filled;
}

Array band_pass(const Entries& entries, const Array& signal, double rate) {
  const int columns = columns_of(signal, "signal");
  const int rows = rows_of(signal, columns, "signal");
  const auto band = build(entries, "", [&](Reader& reader) { return read_band(reader, rate); });
  Array filtered({rows, columns});
  double* out = filtered.mutable_data();
  const py::gil_scoped_release unlocked;
  Biquads<double>(band, columns).process(signal.data(), rows, out);
  return filtered;
}

Array speech_features(const Array& envelopes, double rate) {
  const py::ssize_t talkers = columns_of(envelopes, "envelopes");
  Array features({talkers, envelopes.shape(0), py::ssize_t{SpeechFeatures::count}});
  double* out = features.mutable_data();
  const py::gil_scoped_release unlocked;
  for (py::ssize_t talker = 0; talker < talkers; ++talker) {
    SpeechFeatures speech(rate);
    for (py::ssize_t i = talker; i < envelopes.size(); i += talkers) {
      const auto values = speech.step(envelopes.data()[i]);
      out = std::copy(values.begin(), values.end(), out);
    }
  }
  return features;
}

// How frames of speech are laid out.
Layout layout_of(const Array& speech, int talkers, double rate) {
  const int width = columns_of(speech, "speech");
  require(talkers > 0 && width % talkers == 0, "speech must have as many columns for each talker");
  return {0, talkers, rate, 0, {}, width / talkers - 1};
}

Array predictor_features(const Entries& entries, const Array& speech, int talkers, double rate) {
  const Layout layout = layout_of(speech, talkers, rate);
  auto predictors = build(entries, "", [&](Reader& reader) { return Predictors(reader, layout); });
  Array features({speech.shape(0), py::ssize_t{talkers}, py::ssize_t{predictors.count()}});
  double* out = features.mutable_data();
  const py::gil_scoped_release unlocked;
  for (py::ssize_t i = 0; i < speech.size(); i += speech.shape(1)) {
    for (int talker = 0; talker < talkers; ++talker, out += predictors.count()) {
      predictors.step(speech.data() + i, talker, out);
    }
  }
  return features;
}

Array unit_envelopes(const Array& envelopes, double rate, double highpass) {
  const py::ssize_t talkers = columns_of(envelopes, "envelopes");
  Array result({envelopes.shape(0), talkers});
  double* out = result.mutable_data();
  const py::gil_scoped_release unlocked;
  UnitEnvelopes units(static_cast<int>(talkers), rate, highpass);
  for (py::ssize_t i = 0; i < envelopes.size(); i += talkers)
    units.process(envelopes.data() + i, out + i);
  return result;
}

std::tuple<Array, Array> whiten(const Entries& entries, const Array& neural, double rate) {
  const int channels = columns_of(neural, "neural");
  auto whitener = build_value(entries, "", [&](Reader& reader) {
    return Whitener<double>::create(reader, channels, rate);
  });
  const py::ssize_t directions = whitener.directions();
  Array residuals({neural.shape(0), directions});
  Array weights(neural.shape(0));
  double* out = residuals.mutable_data();
  double* weight = weights.mutable_data();
  {
    const py::gil_scoped_release unlocked;
    for (py::ssize_t row = 0; row < neural.shape(0); ++row) {
      whitener.push(neural.data() + row * channels);
      const int samples = whitener.full() || row + 1 == neural.shape(0) ? whitener.flush() : 0;
      for (int i = 0; i < samples; ++i) {
        const auto& sample = whitener.output(i);
        out = sample.residual != nullptr ? std::copy_n(sample.residual, directions, out)
                                         : std::fill_n(out, directions, 0.0);
        *weight++ = sample.weight;
      }
    }
  }
  return {residuals, weights};
}

Array canonical_correlations(const Entries& entries, const Array& neural, const Array& speech,
                             int talkers, double rate, int window) {
  const int channels = columns_of(neural, "neural");
  const int rows = rows_of(neural, channels, "neural");
  Layout layout = layout_of(speech, talkers, rate);
  require(speech.shape(0) == rows && window > 0, "the signals and the window must agree");
  layout.channels = channels;
  layout.window = window / rate;
  auto cca = build(entries, "", [&](Reader& reader) { return make_cca<double>(reader, layout); });
  const int windows = std::max(rows - cca->lookahead(), 0) / window;
  Array correlations({windows, talkers, cca->pairs()});
  double* out = correlations.mutable_data();
  const py::gil_scoped_release unlocked;
  std::vector<double> scores(talkers);
  py::ssize_t row = 0;
  for (int k = 1; k <= windows; ++k) {
    for (; row < k * window + cca->lookahead(); ++row) {
      cca->add(neural.data() + row * channels, speech.data() + row * speech.shape(1));
    }
    for (int talker = 0; talker < talkers; ++talker) {
      for (int pair = 0; pair < cca->pairs(); ++pair) *out++ = cca->correlation(talker, pair);
    }
    cca->score(scores.data());
  }
  return correlations;
}

}  // namespace

void bind_decoders(py::module_& module) {
  module.def("fill_channels", fill_channels, arg("neural"), arg("precision"),
             "(samples, channels); NaN only in whole rows.");
  module.def("band_pass", band_pass, arg("entries"), arg("signal"), arg("rate"),
             "The signal through the entries' `band`.");
  module.def("speech_features", speech_features, arg("envelopes"), arg("rate"),
             "(talkers, samples, features).");
  module.def("predictor_features", predictor_features, arg("entries"), arg("speech"),
             arg("talkers"), arg("rate"), "(samples, talkers, features).");
  module.def("unit_envelopes", unit_envelopes, arg("envelopes"), arg("rate"), arg("highpass"));
  module.def("whiten", whiten, arg("entries"), arg("neural"), arg("rate"),
             "Residuals (samples, directions) and weights (samples).");
  module.def("canonical_correlations", canonical_correlations, arg("entries"), arg("neural"),
             arg("speech"), arg("talkers"), arg("rate"), arg("window"),
             "(windows, talkers, pairs).");
  module.attr("max_predictors") = limits::predictors;
  module.attr("speech_feature_count") = SpeechFeatures::count;
}

}  // namespace harken::bindings
