#include "decoders/likelihood/learning/statistics.hpp"

#include <array>

namespace harken {
namespace {

struct ResponseSum {
  const char* name;  // in a model
  RowMatrix Statistics::* member;
  bool by_tap;  // whether it has a layer for each tap
};

constexpr std::array response_sums{
    ResponseSum{"attended_sums_", &Statistics::attended, true},
    ResponseSum{"ignored_sums_", &Statistics::ignored, true},
    ResponseSum{"grams_", &Statistics::grams, false},
    ResponseSum{"leak_sums_", &Statistics::leak_cross, false},
    ResponseSum{"change_sums_", &Statistics::leak_autocorrelation, false},
};

}  // namespace

Statistics::Statistics(const LearnerShape& shape)
    : autocovariance(RowMatrix::Zero(shape.taps * shape.components, shape.components)),
      attended(RowMatrix::Zero(shape.taps * shape.courses, shape.components)),
      ignored(attended),
      grams(RowMatrix::Zero(2, shape.courses)),
      leak_cross(RowMatrix::Zero(2 * shape.reach + 1, shape.components)),
      leak_autocorrelation(RowMatrix::Zero(1, 2 * shape.reach + 1)) {}

void Statistics::read_background(Reader& reader, const LearnerShape& shape) {
  background_samples = reader.number("background_samples_", 1, 1e12);
  autocovariance =
      read_matrix(reader, "autocovariance_", {shape.taps, shape.components, shape.components});
  autocovariance *= background_samples;
}

void Statistics::read_response(Reader& reader, const LearnerShape& shape,
                               const std::string& prefix) {
  tallies = read_matrix(reader, prefix + "tallies_", {1, 1, tally::count});
  for (const ResponseSum& sum : response_sums) {
    RowMatrix& matrix = this->*sum.member;
    const int layers = sum.by_tap ? shape.taps : 1;
    const auto rows = static_cast<int>(matrix.rows()) / layers;
    matrix =
        read_matrix(reader, prefix + sum.name, {layers, rows, static_cast<int>(matrix.cols())});
  }
}

void Statistics::write_background(Model& model, const std::string& prefix) const {
  const auto taps = static_cast<int>(autocovariance.rows() / autocovariance.cols());
  model[prefix + "autocovariance_"] = to_entry(autocovariance / background_samples, taps);
  model[prefix + "background_samples_"] = scalar_entry(background_samples);
}

void Statistics::write_response(Model& model, const std::string& prefix) const {
  const auto taps = static_cast<int>(autocovariance.rows() / autocovariance.cols());
  model[prefix + "tallies_"] = to_entry(tallies);
  for (const ResponseSum& sum : response_sums) {
    model[prefix + sum.name] = to_entry(this->*sum.member, sum.by_tap ? taps : 1);
  }
}

void Statistics::set_zero() noexcept {
  background_samples = 0;
  autocovariance.setZero();
  tallies.setZero();
  for (const ResponseSum& sum : response_sums) (this->*sum.member).setZero();
}

void Statistics::scale(double of_response, double of_background) noexcept {
  background_samples *= of_background;
  autocovariance *= of_background;
  tallies *= of_response;
  for (const ResponseSum& sum : response_sums) this->*sum.member *= of_response;
}

void Statistics::add(const Statistics& other) noexcept {
  background_samples += other.background_samples;
  autocovariance += other.autocovariance;
  tallies += other.tallies;
  for (const ResponseSum& sum : response_sums) this->*sum.member += other.*sum.member;
}

void Statistics::drop_response() noexcept {
  tallies.setZero();
  for (RowMatrix* sums : {&attended, &ignored, &grams}) sums->setZero();
}

}  // namespace harken
