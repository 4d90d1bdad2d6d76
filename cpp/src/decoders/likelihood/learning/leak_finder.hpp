// Finds sound that leaks electrically into the electrodes: a stimulus artefact. The learner and the
// checks of a fit both use it.
//
// A leak is a copy of the envelope, so it is as large around 20 Hz as at slow frequencies, whereas
// a brain's response is smooth. Both bands come from one cross-correlation, filtered along its
// lags.
//
// A low-pass takes that sign away. What is left is that a copy comes before any brain can respond,
// and at one lag alone, whereas a response has several peaks. `examine` uses that too.
#pragma once

#include <optional>
#include <vector>

#include "decoders/likelihood/learning/algebra.hpp"

namespace harken {

class LeakFinder {
 public:
  // For cross-correlations with this many lags, of which half_width() at each end are not searched.
  LeakFinder(int components, int lags, double rate);

  static int half_width(double rate) noexcept;

  // Returns the row of `cross` at which there is a leak, to half a row. All arguments are of first
  // differences: `cross` (lags, components) is that of the envelope with the neural data,
  // `autocorrelation` (1, odd) the envelope's own around lag 0, and `noise` the neural covariance.
  std::optional<double> find(const RowMatrix& cross, const RowMatrix& autocorrelation,
                             const RowMatrix& noise) noexcept;

  // As `find`, for whole recordings. The sound is at row `zero`, `autocorrelation` reaches across
  // all of `cross`, and each band has its own noise. A fast band that a filter has emptied has
  // none.
  std::optional<double> examine(const RowMatrix& cross, const RowMatrix& autocorrelation,
                                const RowMatrix& slow_noise, const RowMatrix& fast_noise,
                                double zero) noexcept;

  // The size in each component of the leak that `find` last found. It is the slow band's estimate,
  // because a response is learned from that band: what the fast one's error leaves of a leak there
  // can still outweigh the brain.
  const RowVector& pattern() const noexcept { return slow_.gains; }

 private:
  struct Band {
    Band(double frequency, int components, double rate);

    // Sets `gains` to the regression of the components on the envelope, at row `position` / 2 of
    // those that are searched.
    void regress(int position, const RowMatrix& cross, const RowMatrix& autocorrelation) noexcept;

    // What `regress` gives this many positions away from a copy of size 1.
    double of_copy(int distance, const RowMatrix& autocorrelation) const noexcept;

    RowMatrix filters;  // along the lags: centred on a lag, and half a lag further on
    RowVector gains;
  };

  struct Search {
    int peak;      // the position with the most energy
    double usual;  // the median energy
  };

  double energy_of(Band& band, int position, const RowMatrix& cross,
                   const RowMatrix& autocorrelation) noexcept;
  Search search(Band& band, const RowMatrix& cross, const RowMatrix& autocorrelation) noexcept;
  bool stands_out(double energy, double usual) const noexcept;
  double misfit(int peak, const RowMatrix& cross, const RowMatrix& autocorrelation) noexcept;
  std::optional<double> find_early(const RowMatrix& cross, const RowMatrix& autocorrelation,
                                   const RowMatrix& noise, double zero) noexcept;

  double rate_;
  Band slow_, fast_;
  RowMatrix precision_;
  RowVector spatial_filter_;      // a band's gains times the precision
  std::vector<double> energies_;  // at every half lag
  Inverter inverter_;
};

}  // namespace harken
