#include "decoders/likelihood/learning/encoder.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "speech/speech_features.hpp"

namespace harken {
namespace {

constexpr int features = SpeechFeatures::count;
constexpr int rounds = 8;

void flatten(View matrix, double* out) noexcept {
  copy(Target{{out, matrix.rows, matrix.columns, matrix.columns, 1}}, matrix);
}

}  // namespace

Encoder::Encoder(Reader& reader, const LearnerShape& shape)
    : shape_(shape),
      first_encoding_(Encoding<double>::read(reader)),
      encoding_(first_encoding_),
      first_directions_(shape.directions, shape.components),
      directions_(first_directions_),
      ignored_rest_(shape.courses, shape.components),
      part_(ignored_rest_),
      square_(shape.components, shape.components),
      turned_(directions_),
      columns_(shape.components, shape.directions),
      by_course_(shape.courses, shape.directions),
      filter_(std::max(shape.components, shape.lags * features), shape.directions) {
  first_directions_.read(reader, "directions_");
  ignored_rest_.read(reader, "ignored_rest_");
  reset();
}

void Encoder::reset() noexcept {
  encoding_ = first_encoding_;
  directions_ = first_directions_;
}

void Encoder::turn_directions(View response) noexcept {
  set_identity(square_, 1e-6 * dot(response, response) + 1e-100);
  add_product(square_, response.transposed(), response);
  for (int round = 0; round < rounds; ++round) {
    set_product(turned_, directions_, square_);
    for (int i = 0; i < shape_.directions; ++i) {
      const Target row = turned_[0].row_range(i, 1);
      for (int j = 0; j < i; ++j) {
        const View earlier = directions_[0].row_range(j, 1);
        add(row, earlier, -dot(row, earlier));
      }
      const double norm = std::sqrt(dot(row, row));
      if (norm > 0) copy(directions_[0].row_range(i, 1), row, 1 / norm);
    }
  }
}

// From `part_`.
void Encoder::set_filter(std::vector<double>& weights, View courses, double unit) noexcept {
  const Target by_lag = filter_[0].row_range(0, shape_.lags * features);
  set_product(by_course_, part_, columns_, unit);
  set_product(by_lag, courses, by_course_);
  for (int lag = 0; lag < shape_.lags; ++lag) {
    flatten(by_lag.row_range((shape_.lags - 1 - lag) * features, features),
            &weights[lag * features * shape_.directions]);
  }
}

void Encoder::encode(const Matrix& whitening, View courses, View response,
                     const Calibration& calibration) noexcept {
  turn_directions(response);
  copy(columns_, directions_[0].transposed());
  const Target tap = filter_[0].row_range(0, shape_.components);
  for (int k = 0; k < shape_.taps; ++k) {
    set_product(tap, whitening[k], columns_);
    flatten(tap, &encoding_.whitening[k * shape_.components * shape_.directions]);
  }

  part_ = ignored_rest_;
  add(part_, response, calibration.ignored);
  set_filter(encoding_.ignored, courses, calibration.unit());
  part_.scale(-1);
  add(part_, response);
  set_filter(encoding_.attention, courses, calibration.unit());
  encoding_.amplitude = calibration.amplitude;
  encoding_.noise = calibration.noise;
}

void Encoder::write(Model& model, const std::string& prefix) const {
  const std::vector<int> taps{shape_.taps, shape_.components, shape_.directions};
  const std::vector<int> lags{shape_.lags, features, shape_.directions};
  std::vector<double> attended = encoding_.attention;
  for (std::size_t i = 0; i < attended.size(); ++i) attended[i] += encoding_.ignored[i];
  model[prefix + "whitening_"] = {Entry::Type::real, taps, encoding_.whitening, ""};
  model[prefix + "response_"] = {Entry::Type::real, lags, attended, ""};
  model[prefix + "ignored_response_"] = {Entry::Type::real, lags, encoding_.ignored, ""};
  model[prefix + "amplitude_"] = scalar_entry(encoding_.amplitude);
  model[prefix + "noise_"] = scalar_entry(encoding_.noise);
  model[prefix + "directions_"] = directions_.entry();
}

}  // namespace harken
