#include "decoders/scorer.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "model/limits.hpp"

namespace harken {
namespace {

constexpr double rounding = 1e-6;  // samples

}  // namespace

template <class Real>
std::optional<Scorer<Real>> Scorer<Real>::create(Reader& decoder, const Input& input,
                                                 Learning learning) {
  auto conditioner = Conditioner<Real>::create(decoder, input);
  if (!conditioner) return std::nullopt;
  const double two_samples = 2 / std::min(input.rate, conditioner->rate());
  const double window = decoder.number("window", std::max(limits::shortest_window, two_samples),
                                       limits::longest_window);
  if (decoder.has("predictors_[]")) {
    const std::vector<std::string> names = decoder.names("predictors_");
    if (!names.empty() && static_cast<int>(names.size()) != input.predictors) {
      decoder.fail("the model needs each talker's " + names.front().substr(0, 40) +
                   " beside their envelope, which this input lacks");
    }
  }
  if (!decoder.ok()) return std::nullopt;
  auto made =
      make_decoder<Real>(decoder, {conditioner->channels(), input.talkers, conditioner->rate(),
                                   window, learning, input.predictors});
  if (decoder.ok() && learning == true && !made->learns()) {
    decoder.fail("learn must be off, since this tracker cannot learn as it runs");
  }
  if (!decoder.ok()) return std::nullopt;
  return Scorer(std::move(*conditioner), std::move(made), input, window);
}

template <class Real>
Scorer<Real>::Scorer(Conditioner<Real> conditioner, std::unique_ptr<Decoder<Real>> decoder,
                     const Input& input, double window)
    : conditioner_(std::move(conditioner)),
      decoder_(std::move(decoder)),
      input_rate_(input.rate),
      window_(window),
      scores_(input.talkers),
      monitor_(input.talkers, conditioner_.rate(), window),
      record_(input.talkers),
      deadline_(next_deadline()) {
  describe();
}

template <class Real>
void Scorer<Real>::reset() noexcept {
  conditioner_.reset();
  decoder_->reset();
  monitor_.reset();
  pushed_ = added_ = scored_ = 0;
  deadline_ = next_deadline();
}

template <class Real>
double Scorer<Real>::latency() const noexcept {
  return conditioner_.latency() + decoder_->lookahead() / conditioner_.rate();
}

template <class Real>
std::int64_t Scorer<Real>::covered(std::int64_t frames) const noexcept {
  const auto samples = static_cast<double>(pushed_ + frames);
  return static_cast<std::int64_t>((samples + rounding) / (window_ * input_rate_));
}

template <class Real>
bool Scorer<Real>::step(const Real* neural, const Real* envelopes) noexcept {
  ++pushed_;
  return advance(neural, envelopes);
}

template <class Real>
bool Scorer<Real>::drain() noexcept {
  if (scored_ >= covered()) return false;
  while (!advance(nullptr, nullptr)) {
  }
  return true;
}

template <class Real>
bool Scorer<Real>::advance(const Real* neural, const Real* envelopes) noexcept {
  const std::int64_t before = scored_;
  const int samples = conditioner_.step(neural, envelopes);
  for (int sample = 0; sample < samples; ++sample) {
    decoder_->add(conditioner_.neural(sample), conditioner_.envelopes(sample));
    // What follows the end of the input is not lost data.
    if (neural != nullptr)
      monitor_.add(conditioner_.quality(sample), conditioner_.envelopes(sample));
    decoder_->learn(neural != nullptr ? conditioner_.quality(sample) : 0, monitor_.speaking());
    if (++added_ < deadline_) continue;
    decoder_->score(scores_.data());
    describe();
    ++scored_;
    deadline_ = next_deadline();
  }
  return scored_ > before;
}

template <class Real>
void Scorer<Real>::describe() noexcept {
  record_.set(Output::scores, scores_.data());
  decoder_->describe(record_);
  monitor_.describe(record_);
}

template <class Real>
std::int64_t Scorer<Real>::next_deadline() const noexcept {
  const double end = static_cast<double>(scored_ + 1) * window_ * conditioner_.rate();
  return static_cast<std::int64_t>(std::ceil(end - rounding)) + decoder_->lookahead();
}

template class Scorer<float>;
template class Scorer<double>;

}  // namespace harken
