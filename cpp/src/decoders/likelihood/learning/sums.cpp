#include "decoders/likelihood/learning/sums.hpp"

#include <array>

namespace harken {
namespace {

struct Part {
  const char* name;
  Matrix Sums::* member;
};

constexpr std::array response_parts{
    Part{"attended_sums_", &Sums::attended},
    Part{"ignored_sums_", &Sums::ignored},
    Part{"grams_", &Sums::grams},
    Part{"leak_sums_", &Sums::leak},
    Part{"change_sums_", &Sums::changes},
    Part{"tallies_", &Sums::tallies},
};

}  // namespace

Sums::Sums(const LearnerShape& shape)
    : autocovariance(shape.components, shape.components, shape.taps),
      attended(shape.courses, shape.components, shape.taps),
      ignored(attended),
      grams(2, shape.courses),
      leak(2 * shape.reach + 1, shape.components),
      changes(1, 2 * shape.reach + 1),
      tallies(1, tally_count) {}

void Sums::zero() noexcept {
  background_samples = 0;
  autocovariance.zero();
  for (const Part& part : response_parts) (this->*part.member).zero();
}

void Sums::scale(double of_response, double of_background) noexcept {
  background_samples *= of_background;
  autocovariance.scale(of_background);
  for (const Part& part : response_parts) (this->*part.member).scale(of_response);
}

void Sums::add(const Sums& other, double of_response, double of_background) noexcept {
  background_samples += of_background * other.background_samples;
  autocovariance.add(other.autocovariance, of_background);
  for (const Part& part : response_parts) (this->*part.member).add(other.*part.member, of_response);
}

void Sums::read(Reader& reader) {
  background_samples = reader.number("background_samples_", 1, 1e12);
  autocovariance.read(reader, "autocovariance_");
  autocovariance.scale(background_samples);
  if (!reader.has("tallies_")) return;
  for (const Part& part : response_parts) (this->*part.member).read(reader, part.name);
}

void Sums::write(Model& model, const std::string& prefix) const {
  Matrix mean = autocovariance;
  mean.scale(1 / background_samples);
  model[prefix + "autocovariance_"] = mean.entry();
  model[prefix + "background_samples_"] = scalar_entry(background_samples);
  if ((*this)[samples] == 0) return;
  for (const Part& part : response_parts) model[prefix + part.name] = (this->*part.member).entry();
}

}  // namespace harken
