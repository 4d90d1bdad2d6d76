#include "host/cohort.hpp"

#include <algorithm>
#include <cmath>
#include <set>

#include "decoders/likelihood/learning/whitening_solver.hpp"
#include "host/prior.hpp"
#include "model/limits.hpp"
#include "signal/constants.hpp"
#include "speech/speech_features.hpp"

namespace harken {
namespace {

constexpr int features = SpeechFeatures::count;
constexpr double least_variance = 1e-4;  // of the median channel's: less is rounding error
constexpr double channel_shrinkage = 0.01;
constexpr double noise_floor = 0.1;  // of a background's own covariance, as in the learner

// Other electrodes are the cohort's times `weights`, plus a part that the cohort did not record.
// The covariance of that part is `unseen`, times the dot product of `roughness` with the cohort's.
struct Interpolation {
  RowMatrix weights;    // (channels, electrodes)
  RowMatrix unseen;     // (electrodes, electrodes)
  RowMatrix roughness;  // (channels, channels)
};

// The covariance of the potential at two points, up to a constant and a factor. Of all powers of
// the distance, the first makes the backgrounds of the starter's listeners likeliest.
double covariance_at(const Position& a, const Position& b) {
  return -std::hypot(a[0] - b[0], a[1] - b[1], a[2] - b[2]);
}

// Ordinary kriging. An interpolation alone would be smoother than any real cap's data, and the
// whitening would then blow up all that the newcomer's electrodes do not share.
Interpolation krige(const std::vector<std::string>& channels,
                    const std::vector<Placement>& electrodes) {
  const auto width = static_cast<int>(channels.size());
  const auto count = static_cast<int>(electrodes.size());
  Interpolation result{RowMatrix::Zero(width, count), RowMatrix::Zero(count, count),
                       RowMatrix::Zero(width, width)};
  std::vector<int> sources, targets;
  std::vector<Position> from, to;
  for (int e = 0; e < count; ++e) {
    if (electrodes[e].same >= 0) {
      result.weights(electrodes[e].same, e) = 1;
    } else {
      targets.push_back(e);
      to.push_back(electrodes[e].position);
    }
  }
  if (targets.empty()) return result;
  std::set<std::string> sites;
  for (int c = 0; c < width; ++c) {
    const std::optional<Position> position = standard_position(channels[c]);
    if (!position || !sites.insert(site(channels[c])).second) continue;
    sources.push_back(c);
    from.push_back(*position);
  }

  // The last row and column make the weights add up to 1, so that the reference does not matter.
  const auto bordered = [](const std::vector<Position>& rows,
                           const std::vector<Position>& columns) {
    RowMatrix matrix = RowMatrix::Ones(rows.size() + 1, columns.size() + 1);
    for (std::size_t i = 0; i < rows.size(); ++i) {
      for (std::size_t j = 0; j < columns.size(); ++j) {
        matrix(i, j) = covariance_at(rows[i], columns[j]);
      }
    }
    matrix(rows.size(), columns.size()) = 0;
    return matrix;
  };
  const auto known = static_cast<int>(from.size());
  const auto wanted = static_cast<int>(to.size());
  const RowMatrix inverse = symmetric_inverse(bordered(from, from));
  const RowMatrix cross = bordered(from, to).leftCols(wanted);
  const RowMatrix solved = product(inverse, cross);
  result.weights(sources, targets) = solved.topRows(known);
  result.unseen(targets, targets) =
      bordered(to, to).topLeftCorner(wanted, wanted) - product(cross.transpose(), solved);
  result.roughness(sources, sources) = inverse.topLeftCorner(known, known) / (known - 1);
  return result;
}

// The listener under an average reference, scaled as the input stage scales a newcomer: so that the
// median channel moves by 1 from sample to sample.
Cohort::Listener levelled(const Cohort::Listener& listener, Reader& reader) {
  const auto width = listener.response.cols();
  const RowMatrix reference =
      RowMatrix::Identity(width, width).array() - 1 / static_cast<double>(width);
  const RowMatrix background = projected(listener.autocovariance, reference);
  const double power = 4 / pi * median((tap(background, 0) - tap(background, 1)).diagonal());
  if (!(power > 0)) reader.fail("channels must differ from each other, found them all alike");
  return {background / power, product(listener.response, reference) / std::sqrt(power)};
}

// The response in the white residual of this background.
RowMatrix whitened(const RowMatrix& response, const RowMatrix& autocovariance, Reader& reader) {
  const auto size = static_cast<int>(autocovariance.cols());
  const auto taps = static_cast<int>(autocovariance.rows()) / size;
  WhiteningSolver solver(size, taps);
  solver.autocovariance() = autocovariance;
  auto covariance = tap(solver.autocovariance(), 0);
  covariance *= 1 + noise_floor;
  covariance.diagonal().array() += 1e-3 * median(covariance.diagonal());
  for (int index = 0; index < solver.steps() && reader.ok(); ++index) {
    if (!solver.step(index)) reader.fail("the cohort's autocovariances must be positive definite");
  }
  RowMatrix result = RowMatrix::Zero(response.rows(), size);
  for (int k = 0; k < taps && k * features < response.rows(); ++k) {
    const auto rows = response.rows() - k * features;
    add_product(result.bottomRows(rows), response.topRows(rows), tap(solver.whitening(), k));
  }
  return result;
}

// The inverse covariance, if what all channels have in common may be anything.
RowMatrix precision_in_any_reference(RowMatrix covariance, double least) {
  covariance.diagonal() += channel_shrinkage * covariance.diagonal().cwiseMax(least);
  const RowMatrix precision = symmetric_inverse(covariance);
  const RowMatrix common = precision.colwise().sum();
  return precision - product(common.transpose(), common) / common.sum();
}

Entry matrix_entry(const RowMatrix& matrix) {
  Entry entry = to_entry(matrix);
  entry.shape.erase(entry.shape.begin());
  return entry;
}

}  // namespace

Cohort Cohort::read(Reader reader) {
  const int count = reader.extent("responses", 0, 1, 1 << 16);
  const int lags = reader.extent("responses", 1, 1, 1024);
  const int width = reader.extent("responses", 3, 2, limits::channels);
  const int taps = reader.extent("autocovariances", 1, 2, 64);
  const auto backgrounds = reader.array<double>("autocovariances", {count, taps, width, width});
  const auto responses = reader.array<double>("responses", {count, lags, features, width});
  Cohort cohort{{}, reader.number("rate", 1, 1024), {}, {}};
  if (reader.has("channels")) cohort.channels = reader.names("channels");
  if (!cohort.channels.empty() && static_cast<int>(cohort.channels.size()) != width) {
    reader.fail("the cohort must have a name for each of its " + to_text(width) + " channels");
  }
  if (!reader.ok()) return cohort;
  cohort.gram = read_matrix(reader, "gram", {lags * features, lags * features});
  if (!(cohort.gram.diagonal().minCoeff() > 0)) reader.fail("the cohort's gram must be positive");
  const auto layer = [&](const std::vector<double>& values, int rows, std::size_t k) {
    return Eigen::Map<const RowMatrix>(values.data() + k * rows * width, rows, width);
  };
  for (int k = 0; k < count; ++k) {
    cohort.listeners.push_back(
        {layer(backgrounds, taps * width, k), layer(responses, lags * features, k)});
  }
  return cohort;
}

void Cohort::write(Model& model, const std::string& prefix) const {
  const auto count = static_cast<int>(listeners.size());
  const auto width = static_cast<int>(channels.size());
  const auto stacked = [&](RowMatrix Listener::* member, int rows_in_a_layer) {
    const auto layers = static_cast<int>((listeners[0].*member).rows()) / rows_in_a_layer;
    Entry entry{Entry::Type::single, {count, layers, rows_in_a_layer, width}, {}, ""};
    for (const Listener& listener : listeners) {
      for (const double value : (listener.*member).reshaped<Eigen::RowMajor>()) {
        entry.values.push_back(static_cast<float>(value));
      }
    }
    return entry;
  };
  model[prefix + "autocovariances"] = stacked(&Listener::autocovariance, width);
  model[prefix + "responses"] = stacked(&Listener::response, features);
  std::string lines;
  for (const std::string& name : channels) lines += (lines.empty() ? "" : "\n") + name;
  model[prefix + "channels[]"] = {Entry::Type::text, {}, {}, lines};
}

Cohort Cohort::on(const std::vector<Placement>& electrodes) const {
  const auto [weights, unseen, roughness] = krige(channels, electrodes);
  Cohort moved{{}, rate, {}, gram};
  for (const Placement& electrode : electrodes) moved.channels.push_back(electrode.name);
  for (const Listener& listener : listeners) {
    RowMatrix background = projected(listener.autocovariance, weights);
    for (int k = 0; k < background.rows() / background.cols(); ++k) {
      tap(background, k) += roughness.cwiseProduct(tap(listener.autocovariance, k)).sum() * unseen;
    }
    moved.listeners.push_back({background, product(listener.response, weights)});
  }
  return moved;
}

void Cohort::write_start(Model& model, const std::string& prefix, int components,
                         Reader& reader) const {
  std::vector<Listener> all;
  RowMatrix background = 0 * listeners[0].autocovariance;
  for (const Listener& listener : listeners) {
    all.push_back(levelled(listener, reader));
    background += all.back().autocovariance / static_cast<double>(listeners.size());
  }
  if (!reader.ok()) return;
  const RowMatrix covariance = tap(background, 0);
  const double least = least_variance * median(covariance.diagonal());
  const Axes principal = principal_axes(covariance, least);
  const auto size = std::min<Eigen::Index>(components, principal.variances.size());
  if (size == 0) return reader.fail("the cohort's autocovariances must be positive definite");
  const RowMatrix axes = principal.columns.leftCols(size);

  Members members{{}, {}, gram, rate};
  for (const Listener& listener : all) {
    members.responses.push_back(whitened(product(listener.response, axes),
                                         projected(listener.autocovariance, axes), reader));
  }
  if (!reader.ok()) return;

  // The whitening turns with the components, so they may be those that suit the prior.
  const auto [patterns, turn] =
      principal_axes(pattern_covariance(members, principal.variances.head(size)));
  const RowMatrix projection = product(axes, turn);
  members.autocovariance = projected(background, projection);
  for (RowMatrix& response : members.responses) response = product(response, turn);
  write_prior(model, prefix, members, patterns);
  model[prefix + "projection_"] = matrix_entry(projection);
  model[prefix + "precision_"] = matrix_entry(precision_in_any_reference(covariance, least));
}

}  // namespace harken
