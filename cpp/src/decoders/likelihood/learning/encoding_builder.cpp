#include "decoders/likelihood/learning/encoding_builder.hpp"

#include <vector>

#include "speech/speech_features.hpp"

namespace harken {
namespace {

constexpr int subspace_iterations = 8;

}  // namespace

EncodingBuilder::EncodingBuilder(Reader& reader, const LearnerShape& shape)
    : shape_(shape),
      initial_encoding_(Encoding<double>::read(reader)),
      encoding_(initial_encoding_),
      initial_directions_(
          read_matrix(reader, "directions_", {1, shape.directions, shape.components})),
      directions_(initial_directions_),
      ignored_rest_(read_matrix(reader, "ignored_rest_", {1, shape.courses, shape.components})),
      ignored_(ignored_rest_),
      attention_(ignored_rest_),
      scatter_(RowMatrix::Zero(shape.components, shape.components)),
      iterate_(directions_),
      projection_(directions_.transpose()),
      projected_(RowMatrix::Zero(shape.courses, shape.directions)) {}

void EncodingBuilder::reset() noexcept {
  encoding_ = initial_encoding_;
  directions_ = initial_directions_;
}

void EncodingBuilder::update_directions(const RowMatrix& response) noexcept {
  set_product(scatter_, response.transpose(), response);
  scatter_.diagonal().array() += 1e-6 * response.squaredNorm() + 1e-100;  // keeps it of full rank
  for (int iteration = 0; iteration < subspace_iterations; ++iteration) {
    set_product(iterate_, directions_, scatter_);
    for (int i = 0; i < shape_.directions; ++i) {  // modified Gram-Schmidt
      auto row = iterate_.row(i);
      for (int j = 0; j < i; ++j) row -= row.dot(directions_.row(j)) * directions_.row(j);
      const double norm = row.norm();
      if (norm > 0) directions_.row(i) = row / norm;
    }
  }
  projection_ = directions_.transpose();
}

// The weights have the newest lag first, which is the reverse of the courses.
void EncodingBuilder::set_filter(std::vector<double>& weights, const RowMatrix& courses,
                                 const RowMatrix& response, double unit) noexcept {
  Eigen::Map<RowMatrix> filter(weights.data(), courses.rows(), shape_.directions);
  set_product(projected_, response, projection_, unit);
  for (int lag = 0; lag < shape_.lags; ++lag) {
    set_product(filter.middleRows(lag * n_features, n_features),
                courses.middleRows((shape_.lags - 1 - lag) * n_features, n_features), projected_);
  }
}

void EncodingBuilder::build(const RowMatrix& whitening, const RowMatrix& courses,
                            const RowMatrix& response, const Calibration& calibration) noexcept {
  update_directions(response);
  set_product(
      Eigen::Map<RowMatrix>(encoding_.whitening.data(), whitening.rows(), shape_.directions),
      whitening, projection_);
  ignored_ = ignored_rest_ + calibration.ignored * response;
  attention_ = response - ignored_;
  // The decoder would apply an amplitude only to what attention adds, so the filters hold it.
  const double unit = calibration.amplitude * calibration.unit();
  set_filter(encoding_.ignored, courses, ignored_, unit);
  set_filter(encoding_.attention, courses, attention_, unit);
  encoding_.amplitude = 1;
  encoding_.noise = calibration.noise;
}

void EncodingBuilder::write(Model& model, const std::string& prefix) const {
  const std::vector<int> taps{shape_.taps, shape_.components, shape_.directions};
  const std::vector<int> lags{shape_.lags, n_features, shape_.directions};
  std::vector<double> attended = encoding_.attention;
  for (std::size_t i = 0; i < attended.size(); ++i) attended[i] += encoding_.ignored[i];
  model[prefix + "whitening_"] = {Entry::Type::real, taps, encoding_.whitening, ""};
  model[prefix + "response_"] = {Entry::Type::real, lags, attended, ""};
  model[prefix + "ignored_response_"] = {Entry::Type::real, lags, encoding_.ignored, ""};
  model[prefix + "amplitude_"] = scalar_entry(encoding_.amplitude);
  model[prefix + "noise_"] = scalar_entry(encoding_.noise);
  model[prefix + "directions_"] = to_entry(directions_);
}

}  // namespace harken
