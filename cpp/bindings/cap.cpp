// Electrodes' sites, a cohort on another cap, and the priors that fitting in Python shares with it.
#include "host/cap.hpp"

#include "host/prior.hpp"
#include "speech/speech_features.hpp"
#include "support.hpp"

namespace harken::bindings {
namespace {

Entries fit_to_cap(const Entries& entries, const std::vector<std::string>& channels,
                   const std::vector<Position>& positions) {
  std::string error;
  const Model model = for_cap(to_model(entries), {channels, positions}, error);
  require(error.empty(), error);
  return to_entries(model);
}

RowMatrix checked_gram(const Array& gram, int features) {
  RowMatrix matrix = stacked(gram);
  require(features > 0 && matrix.rows() == matrix.cols() && matrix.rows() % features == 0,
          "gram must be square, with a row for each lag and feature");
  return matrix;
}

std::tuple<Array, Array> courses_of(const Array& gram, double rate,
                                    const std::optional<Array>& pooled, int features) {
  require(!pooled || pooled->size() == gram.size(), "pooled must have the shape of gram");
  const auto [variances, columns] =
      time_courses(checked_gram(gram, features), rate,
                   pooled ? checked_gram(*pooled, features) : RowMatrix(), features);
  return {Array({columns.rows(), columns.cols()}, columns.data()),
          Array(variances.size(), variances.data())};
}

Entries own_prior(const Array& autocovariance, const Array& variances, const Array& attended,
                  const Array& ignored, const Array& gram, double rate, double seconds) {
  const Members members{stacked(autocovariance),
                        {stacked(attended)},
                        checked_gram(gram, SpeechFeatures::count),
                        rate};
  const OwnData own{seconds, stacked(ignored)};
  const py::ssize_t size = variances.size();
  require(variances.ndim() == 1 && members.autocovariance.cols() == size &&
              members.autocovariance.rows() % size == 0,
          "autocovariance must have shape (taps, components, components)");
  for (const RowMatrix* response : {members.responses.data(), &own.ignored}) {
    require(response->rows() == members.gram.rows() && response->cols() == size,
            "a response must have shape (lags, features, components)");
  }
  Model prior;
  write_prior(prior, "", members, pattern_covariance(members, stacked(variances)).diagonal(), own);
  return to_entries(prior);
}

}  // namespace

void bind_cap(py::module_& module) {
  module.def("site", site, arg("name"), "One spelling for each site: T3-REF and T7 are both t7.");
  module.def("standard_position", standard_position, arg("name"),
             "On the unit sphere: to the right, to the nose and up. None if it is unknown.");
  module.def("for_cap", fit_to_cap, arg("entries"), arg("channels"), arg("positions"));
  module.def("time_courses", courses_of, arg("gram"), arg("rate"), arg("pooled"), arg("features"),
             "A basis in which the gram is the identity and the prior diagonal; that diagonal.");
  module.def("own_prior", own_prior, arg("autocovariance"), arg("variances"), arg("attended"),
             arg("ignored"), arg("gram"), arg("rate"), arg("seconds"),
             "The learner's prior after a fit on the listener's own data.");
}

}  // namespace harken::bindings
