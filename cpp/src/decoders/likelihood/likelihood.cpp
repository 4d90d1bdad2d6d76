#include "decoders/likelihood/likelihood.hpp"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "decoders/likelihood/encoding.hpp"
#include "decoders/likelihood/evidence.hpp"
#include "decoders/likelihood/joint_filter.hpp"
#include "decoders/likelihood/learning/learner.hpp"
#include "decoders/likelihood/whitener.hpp"
#include "decoders/predictors.hpp"
#include "signal/fir.hpp"
#include "speech/speech_features.hpp"

namespace harken {
namespace {

constexpr int longest_reach = 512;     // samples
constexpr double least_quality = 0.5;  // of a sample that is learned from

template <class Real>
class Likelihood final : public Decoder<Real> {
 public:
  struct Parameters {
    Encoding<Real> encoding;
    typename Evidence<Real>::Options evidence;
    double delay;  // s, as expected at first
  };

  Likelihood(Whitener<Real> whitener, Predictors predictors, const Parameters& parameters,
             std::optional<Learner> learner, const Layout& layout)
      : whitener_(std::move(whitener)),
        predictors_(std::move(predictors)),
        one_(SpeechFeatures::count + predictors_.count()),
        all_(one_),
        ignored_(parameters.encoding.ignored, features(), whitener_.directions()),
        evidence_(parameters.evidence),
        filter_(layout.talkers, parameters.evidence.reach, parameters.delay * layout.rate,
                layout.window, layout.rate, {}),
        learner_(learner ? std::make_unique<Learner>(std::move(*learner)) : nullptr),
        searches_(parameters.evidence.reach > 0),
        rate_(layout.rate),
        predictions_(layout.talkers),
        joint_(filter_.belief().size()),
        plain_(layout.talkers),
        searched_(layout.talkers) {
    talkers_.reserve(layout.talkers);
    for (int t = 0; t < layout.talkers; ++t) {
      talkers_.push_back({SpeechFeatures(layout.rate),
                          {parameters.encoding.attention, features(), whitener_.directions()}});
    }
  }

  int lookahead() const noexcept override { return 0; }

  void add(const Real* neural, const Real* envelopes) noexcept override {
    newest_envelopes_ = envelopes;
    std::fill(all_.begin(), all_.end(), Real{0});
    for (int t = 0; t < static_cast<int>(talkers_.size()); ++t) {
      const auto own = talkers_[t].features.step(static_cast<double>(envelopes[t]));
      std::transform(own.begin(), own.end(), one_.begin(),
                     [](double value) { return static_cast<Real>(value); });
      predictors_.step(envelopes, t, one_.data() + own.size());
      for (int i = 0; i < features(); ++i) all_[i] += one_[i];
      talkers_[t].attention.push(one_.data());
    }
    ignored_.push(all_.data());
    newest_neural_ = whitener_.push(neural);
    if (whitener_.full()) flush();
  }

  void score(Real* scores) noexcept override {
    flush();
    evidence_.take(joint_.data(), plain_.data());
    filter_.step(joint_.data(), searched_.data());
    for (const double score : searches_ ? searched_ : plain_) {
      *scores++ = static_cast<Real>(std::clamp(score, -1e30, 1e30));
    }
  }

  void describe(Record& record) const noexcept override {
    record.set(Output::listening, filter_.listening());
    if (searches_) record.set(Output::delay, filter_.delay() / rate_);
  }

  bool learns() const noexcept override { return learner_ != nullptr; }
  bool leaking() const noexcept override { return learner_ && learner_->leaking(); }

  void learn(double quality, const double* speaking) noexcept override {
    if (!learner_) return;
    const LearnerSample<Real> sample{quality > least_quality ? newest_neural_ : nullptr,
                                     newest_envelopes_, speaking, -1};
    if (!learner_->add(sample, filter_.settled_delay())) return;
    flush();
    adopt(learner_->encoding());
    if (const std::optional<int> delay = learner_->accepted_delay()) filter_.expect(*delay);
    filter_.redraw(learner_->discarded());
  }

  void write(Model& model, const std::string& prefix) const override {
    if (searches_) model[prefix + "delay_"] = scalar_entry(filter_.settled_delay() / rate_);
    if (!learner_) return;
    Learner finished = *learner_;
    finished.finish(filter_.settled_delay());
    finished.write(model, prefix);
  }

  void reset() noexcept override {
    if (learner_) {
      learner_->reset();
      adopt(learner_->encoding());
    }
    whitener_.reset();
    predictors_.reset();
    ignored_.reset();
    evidence_.reset();
    filter_.reset();
    for (Talker& talker : talkers_) {
      talker.features.reset();
      talker.attention.reset();
    }
  }

 private:
  struct Talker {
    SpeechFeatures features;
    Fir<Real> attention;
  };

  int features() const noexcept { return static_cast<int>(one_.size()); }

  void adopt(const Encoding<double>& encoding) noexcept {
    whitener_.filter().set_weights(encoding.whitening);
    ignored_.set_weights(encoding.ignored);
    for (Talker& talker : talkers_) talker.attention.set_weights(encoding.attention);
    evidence_.calibrate(encoding.amplitude, encoding.noise * learner_->excess_noise());
  }

  // Adds the waiting samples to the evidence.
  void flush() noexcept {
    const int samples = whitener_.flush();
    ignored_.flush();
    for (Talker& talker : talkers_) talker.attention.flush();
    for (int i = 0; i < samples; ++i) {
      std::transform(talkers_.begin(), talkers_.end(), predictions_.begin(),
                     [i](const Talker& talker) { return talker.attention.output(i); });
      const auto [residual, weight] = whitener_.output(i);
      evidence_.add(residual, weight, ignored_.output(i), predictions_.data());
    }
  }

  Whitener<Real> whitener_;
  Predictors predictors_;
  std::vector<Real> one_, all_;  // a talker's features, and the sum of everyone's
  Fir<Real> ignored_;
  std::vector<Talker> talkers_;
  Evidence<Real> evidence_;
  JointFilter filter_;
  std::unique_ptr<Learner> learner_;
  const Real* newest_neural_ = nullptr;  // with every channel
  const Real* newest_envelopes_ = nullptr;
  bool searches_;  // for the delay
  double rate_;
  std::vector<const Real*> predictions_;
  std::vector<double> joint_, plain_, searched_;
};

}  // namespace

template <class Real>
std::unique_ptr<Decoder<Real>> make_likelihood(Reader& reader, const Layout& layout, bool learns) {
  auto whitener = Whitener<Real>::create(reader, layout.channels, layout.rate);
  if (!whitener) return nullptr;
  auto encoding = Encoding<Real>::read(reader);
  encoding.whitening = std::vector<Real>();  // the whitener has it, and a small heap needs the room
  const double max_delay = reader.number("max_delay", 0, longest_reach / layout.rate);
  const typename Evidence<Real>::Options evidence{
      layout.talkers,
      whitener->directions(),
      static_cast<int>(std::ceil(max_delay * layout.rate - 1e-9)),
      layout.rate,
      reader.number("adaptation", 0, 0.99),
      encoding.amplitude,
      encoding.noise};
  const typename Likelihood<Real>::Parameters parameters{
      std::move(encoding), evidence, reader.has("delay_") ? reader.number("delay_", -10, 10) : 0};
  Predictors predictors(reader, layout);
  if (learns && predictors.count() > 0) reader.fail("a decoder that learns takes no features");
  auto learner = learns && reader.ok() ? Learner::create(reader, layout) : std::nullopt;
  if (!reader.ok()) return nullptr;
  return std::make_unique<Likelihood<Real>>(std::move(*whitener), std::move(predictors), parameters,
                                            std::move(learner), layout);
}

template std::unique_ptr<Decoder<float>> make_likelihood(Reader&, const Layout&, bool);
template std::unique_ptr<Decoder<double>> make_likelihood(Reader&, const Layout&, bool);

}  // namespace harken
